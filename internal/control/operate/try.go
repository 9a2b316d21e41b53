package operate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Try runs a service once, here and now, as its runner would. It records nothing.
func Try(ctx context.Context, f *job.File, args []string, backend backends.Backend, log logs.Sink) *store.Run {
	fromEnv := func(name string, secret schema.Secret) (string, error) {
		if value := os.Getenv(secret.FromEnv); value != "" {
			return value, nil
		}
		if value, err := execute.Installed(f).FromEnv(name, secret); err == nil {
			return value, nil
		}
		return "", fmt.Errorf("%s is not set", secret.FromEnv)
	}
	source := execute.Source{Environ: schedulerEnviron(ctx, backend), FromEnv: fromEnv, Log: log}
	defer process.EndLeftovers(ctx)
	run := new(admit.NewRun(f, store.Request{Cause: store.ByTry, Args: args}, time.Now()))
	env, refusal := execute.Check(ctx, f, source)
	if refusal != nil {
		run.End(store.ResultOf(store.Skipped, refusal), time.Now())
		return run
	}
	run.StartedAt = time.Now()
	report := env.Run(ctx, execute.Invocation{Run: run, Log: log})
	run.End(report.Result, time.Now())
	return run
}

// CheckNotRunning fails while the installed service has a process, which would
// share its files and ports with a trial. It creates nothing.
func CheckNotRunning(f *job.File) error {
	dir := store.DirOf(statedir.Local(f.StateDir), f.Ref())
	// A runner may be only waiting, and a trace may be left from before a power cut.
	if len(dir.Traces()) == 0 || !dir.Alive() {
		return nil
	}
	first := "Wait for that run to end"
	if f.Service.Continuous() {
		first = "Stop it with `svcplan stop " + f.Ref().String() + "`"
	}
	return problem.New(problem.Service, "the installed %s is running", f.Service.ID).
		Remedy(first + ", or pass --force to run a second one beside it.")
}

// schedulerEnviron returns the environment that the scheduler gives its units, if
// that can be read. A shell's SSH_AUTH_SOCK or DISPLAY is often not in there.
func schedulerEnviron(ctx context.Context, backend backends.Backend) []string {
	if reader, ok := backend.(backends.EnvironReader); ok {
		if environ, err := reader.Environ(ctx); err == nil {
			return environ
		}
	}
	return os.Environ()
}

// NotTried lists the fields of a service that only an installed run honours.
func NotTried(svc *schema.Service) (fields []string) {
	for _, field := range []struct {
		name string
		set  bool
	}{
		{"dependencies", len(svc.Requires)+len(svc.Wants)+len(svc.DependsOn) > 0},
		{"condition.wait", svc.ConditionWait() > 0},
		{"on_interrupt", svc.Reruns()},
		{"limits", svc.Limits.Memory > 0 || svc.Limits.CPU > 0 || svc.Limits.Nice != 0},
		{"sandbox", svc.Sandbox != nil},
		{"notifications", len(svc.Notify) > 0 || svc.PingURL != ""},
	} {
		if field.set {
			fields = append(fields, field.name)
		}
	}
	return fields
}

// TryError is [RunError], with a remedy for the usual difference between a job
// and a shell: the PATH.
func TryError(f *job.File, run *store.Run) error {
	err, failed := errors.AsType[*problem.Error](RunError(run))
	if !failed {
		return nil
	}
	const notFound = 127 // as shells report it
	shellFoundNothing := run.ExitCode != nil && *run.ExitCode == notFound
	if run.Reason != policy.NotStarted && !shellFoundNothing {
		return err
	}
	if found := onlyOnCallersPath(f); found != "" {
		const format = "Your shell finds %s, but a job does not get your shell's PATH. " +
			"Add `path = [%q]` to the service."
		return err.Remedy(fmt.Sprintf(format, found, filepath.Dir(found)))
	}
	if run.Reason == policy.NotStarted && !strings.Contains(run.Detail, "PATH") {
		return err.Remedy("")
	}
	path := strings.Join(f.Path, string(os.PathListSeparator))
	return err.Remedy("The job's PATH is " + path + ". The field `path` adds to it.")
}

// onlyOnCallersPath returns where this process finds a program that the job cannot find, or "".
func onlyOnCallersPath(f *job.File) string {
	commands := []schema.Command{f.Service.Execution.Command}
	for _, stage := range f.Service.Stages {
		commands = append(commands, stage.Command)
	}
	for _, command := range commands {
		words := append(slices.Clone(command.Argv), strings.Fields(command.Script)...)
		if len(words) == 0 {
			continue
		}
		if _, err := process.LookPath(words[0], f.Path, f.Service.WorkingDir); err == nil {
			continue
		}
		if found, err := exec.LookPath(words[0]); err == nil && filepath.IsAbs(found) {
			return found
		}
	}
	return ""
}
