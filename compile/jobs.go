package compile

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/graph"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// Machine is where a project is to be installed. Its paths are in the form of
// the host that the project was loaded for.
type Machine struct {
	// Backend names the scheduler: "systemd", "launchd" or "schtasks".
	Backend string
	// Scope says whose scheduler it is. A service with a user needs [backends.System].
	Scope backends.Scope
	// StateDir is svcplan's state folder, and Runner the program that units start.
	StateDir, Runner string
	// HomeOf returns an account's home folder. It is needed for services with a user.
	HomeOf func(user string) string
}

// Job is one unit to install.
type Job struct {
	backends.Job
	// File is the job file that the runner reads. The queue unit has none.
	File []byte

	decodedFile
}

// decodedFile is File before it was encoded, for svcplan's own packages.
type decodedFile = job.Attached

// Jobs returns a job for each service, in order, and after them, if there are
// any, the project's queue unit. Its error is a [lang.Diagnostics].
func (p *Project) Jobs(m Machine) ([]Job, error) {
	if len(p.Services) == 0 {
		return nil, nil
	}
	state := statedir.State{OS: p.os(), Dir: m.StateDir}.Project(p.Name)
	order := startOrder{graph: graph.New(p.Services), before: map[string][]string{}}
	jobs := make([]Job, 0, len(p.Services)+1)
	var faults lang.Diagnostics
	for _, s := range p.Services {
		if s.User != "" && m.Scope != backends.System {
			faults = append(faults, p.Diagnose(s.ID, "user", lang.Diagnostic{
				Severity: lang.Error, Summary: "user is for system scope",
				Detail: `In user scope every job runs as you. Remove it, or set scope = "system" in settings.`,
			}))
			continue
		}
		j, err := p.job(p.file(s, m), m)
		if err != nil {
			faults = append(faults, p.Diagnose(s.ID, "", lang.Diagnostic{
				Severity: lang.Error,
				Summary:  fmt.Sprintf("Service %q is invalid", s.ID),
				Detail:   err.Error(),
			}))
		}
		j.Command = []string{m.Runner, "run", state.Job(s.ID)}
		j.After = order.daemonsBefore(s.ID)
		jobs = append(jobs, j)
	}
	if len(faults) > 0 {
		return nil, slices.Compact(faults)
	}
	return append(jobs, Job{Job: backends.Job{
		Ref:         backends.Ref{Project: p.Name, Service: backends.QueueKeeper},
		Description: "Wakes the services of " + p.Name + " that have queued runs",
		Command:     []string{m.Runner, "run", "--queue", state.Dir},
		Enabled:     true,
		Wakeups: backends.Wakeups{
			WatchDir: state.Wake(), AfterStartup: []time.Duration{0}, Intervals: p.checkIntervals(),
		},
	}}), nil
}

func (p *Project) os() ospath.OS { return ospath.OS(p.host.OS) }

func (p *Project) file(s schema.Service, m Machine) *job.File {
	at := anchor{os: p.os(), home: p.host.Home}
	if s.User != "" {
		at.home = m.HomeOf(s.User)
		s = at.service(s)
	}
	f := &job.File{
		Format: job.Format, Project: p.Name, Backend: m.Backend, Scope: m.Scope, StateDir: m.StateDir,
		Home: at.home, Path: searchPath(s, at, cmp.Or(s.User, p.host.User), m.Scope), Service: s,
		LaneSize:  p.lanes[s.Concurrency.Lane].MaxConcurrent,
		TimersOff: !p.Settings.Timers && !s.Continuous(),
		Retention: p.Settings.Retention, MetricsFile: p.Settings.MetricsFile, Journal: p.Settings.Journal,
	}
	if !s.Continuous() { // no timer could start a daemon, and a new job file would restart it
		f.DisabledTimers = p.disabledTimers[s.ID]
	}
	switch s.Execution.Type {
	case schema.ExecAgent:
		agent := p.agents[s.Execution.Agent]
		f.Agent = &schema.Agent{Command: at.command(agent.Command), Monitor: at.command(agent.Monitor)}
	case schema.ExecFunction:
		f.Handlers = p.Settings.Handlers
	}
	return f
}

func (p *Project) job(f *job.File, m Machine) (j Job, err error) {
	// A unit is to stay as it is when only a bundle changes.
	dirs := slices.DeleteFunc(folders(f), bundle.IsStandIn)
	if err := p.placeBundles(f, m); err != nil {
		return j, err
	}
	s := &f.Service
	j.Job = backends.Job{
		Ref:         f.Ref(),
		Description: s.Description,
		User:        s.User,
		Enabled:     s.Enabled,
		KeepAlive:   s.Continuous(),
		Ephemeral:   p.Ephemeral,
		StopTimeout: job.StopTime(s),
		Limits: backends.Limits{
			MemoryBytes: int64(s.Limits.Memory),
			CPUPercent:  s.Limits.CPU,
			Nice:        s.Limits.Nice,
		},
		Folders: dirs,
		Native:  f.Native(),
	}
	for name, source := range s.Secrets {
		if source.Storage == schema.StorageEmbedded {
			if j.Env == nil {
				j.Env = map[string]string{}
			}
			j.Env[secret.Variable(name)] = secret.Placeholder(name)
		}
	}
	if s.Sandbox != nil {
		j.Sandbox = &backends.Sandbox{Writable: append(slices.Clone(s.Sandbox.Writable), f.StateDir)}
	}
	if j.Wakeups, err = job.Wakeups(inForce(f)); err != nil {
		return j, err
	}
	j.decodedFile = job.Attach(f)
	j.File, err = f.Encode()
	return j, err
}

// inForce returns the schedules as settings.timers leaves them.
func inForce(f *job.File) (schedules []schema.Schedule) {
	for _, s := range f.Service.Schedule {
		if !f.TimersOff || s.Type == schema.ScheduleWatch {
			schedules = append(schedules, s)
		}
	}
	return schedules
}

// folders lists the folders that a job's fields name, or that its files are in.
func folders(f *job.File) []string {
	s := &f.Service
	dirs := []string{cmp.Or(s.WorkingDir, f.Home), s.Execution.WorkerDir}
	files := slices.Concat([]string(s.EnvFile), s.Execution.Command.Argv[:min(1, len(s.Execution.Command.Argv))])
	dirs = slices.AppendSeq(dirs, maps.Keys(job.Watched(s.Schedule)))
	for _, secret := range s.Secrets {
		files = append(files, secret.FromFile)
	}
	if s.Condition != nil {
		files = slices.Concat(files, []string(s.Condition.FileExists), []string(s.Condition.FileNotExists))
	}
	if s.Sandbox != nil {
		dirs = append(dirs, s.Sandbox.Writable...)
	}
	for _, file := range files {
		dirs = append(dirs, path.Dir(file))
	}
	return sortedSet(slices.DeleteFunc(dirs, func(dir string) bool { return !path.IsAbs(dir) }))
}
