package plan

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/graph"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// Want renders a project for a machine, and returns that as a goal.
func Want(project *compile.Project, m *machine.Machine) (*Goal, error) {
	jobs, err := project.Jobs(compile.Machine{
		Backend: m.Name, Scope: m.Config.Scope, StateDir: m.Config.StateDir, HomeOf: m.HomeOf,
		Runner: cmp.Or(project.Settings.Runner, m.Runner),
	})
	if err != nil {
		return nil, err
	}
	goal := &Goal{Project: project.Name, Source: project.Source, Reason: "apply", Others: PruneOthers}
	if !project.Settings.Timers {
		const timersOff = "settings.timers is false, so no time trigger is installed."
		goal.Warnings = append(goal.Warnings, Warning{Text: timersOff})
	}
	if project.Settings.Journal && m.OS() != ospath.Linux {
		const noJournal = "settings.journal has no effect, since only systemd has one; `svcplan logs` has the output."
		goal.Warnings = append(goal.Warnings, Warning{Text: noJournal})
	}
	var refusals lang.Diagnostics
	for i, j := range jobs {
		service, warnings, err := render(m, j)
		if err != nil {
			d := lang.Diagnostic{
				Severity: lang.Error,
				Summary:  fmt.Sprintf("%s cannot be installed in %s", j.Service, m.Name),
				Detail:   err.Error() + ".",
			}
			refusals = append(refusals, project.Diagnose(j.Service, m.Name, d))
			continue
		}
		if !service.IsQueueUnit() {
			copyMetadata(&service, &project.Services[i])
			goal.Warnings = append(goal.Warnings, advise(job.FileOf(j))...)
			warnings = append(warnings, unsupported(&job.FileOf(j).Service, m.OS())...)
		} else if len(j.Wakeups.Intervals) > 0 {
			service.CheckInterval = project.Settings.CheckInterval
			warnings = nil // they are of spare wake-ups, in the words of a job's schedule
		}
		if j.Ephemeral {
			service.Index.Boot = process.LastBoot().ID
			service.Index.Unit = m.OnDisk(service.Unit.Files[0].Path)
		}
		goal.Services = append(goal.Services, service)
		for _, warning := range warnings {
			goal.Warnings = append(goal.Warnings, Warning{Service: j.Service, Text: warning})
		}
	}
	if len(refusals) > 0 {
		return nil, refusals
	}
	manifest.Sort(goal.Services)
	return goal, nil
}

// render returns the files of one job.
func render(m *machine.Machine, j compile.Job) (s manifest.Service, warnings []string, err error) {
	if s.Unit, warnings, err = m.Backend.Render(j.Job); err != nil {
		return s, nil, err
	}
	s.Runner = j.Command[0]
	if j.File != nil {
		s.SetJobFile(m.State().Project(j.Project).Job(j.Service), j.File, job.FileOf(j))
	}
	if j.KeepAlive {
		s.Behaviour, err = behaviour(m.Backend, j)
	}
	s.Seal()
	return s, warnings, err
}

// behaviour hashes a daemon's files without the parts that are only for people.
func behaviour(backend backends.Backend, j compile.Job) (string, error) {
	file := *job.FileOf(j)
	j.Description, file.Service.Description, file.Service.Groups = "", "", nil
	unit, _, err := backend.Render(j.Job)
	if err != nil {
		return "", err
	}
	content, err := file.Encode()
	return manifest.Hash(append(unit.Files, backends.File{Content: content})...), err
}

// copyMetadata copies what must be known of a service without decoding its job file.
func copyMetadata(s *manifest.Service, model *schema.Service) {
	s.Groups = model.Groups
	s.Needs = slices.Concat(model.DependsOn, model.After, model.Requires, model.Wants)
	s.Index = job.EntryOf(model, time.Time{}) // apply knows the time
	for _, trigger := range model.Schedule {
		if source, _, ok := graph.ServiceEvent(trigger.Trigger); ok {
			s.Needs = append(s.Needs, source)
		}
	}
	for name, secret := range model.Secrets {
		if secret.FromEnv != "" {
			if s.Captures == nil {
				s.Captures = map[string]string{}
			}
			s.Captures[name] = secret.FromEnv
		}
	}
}
