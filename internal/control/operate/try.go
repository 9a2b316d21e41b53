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
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Try runs a service once, here and now, as its runner would. It records nothing.
// ask reaches the scheduler, and may be nil.
func Try(ctx context.Context, f *job.File, args []string, ask backends.Exec, log logs.Sink) *store.Run {
	source := execute.Source{Environ: schedulerEnviron(ctx, f, ask), FromEnv: func(name string, secret schema.Secret) (string, error) {
		if value, set := os.LookupEnv(secret.FromEnv); set {
			return value, nil
		}
		if value, err := execute.Installed(f).FromEnv(name, secret); err == nil {
			return value, nil
		}
		return "", fmt.Errorf("%s is not set", secret.FromEnv)
	}}
	run := queue.NewRun(f, store.Request{Cause: store.ByTry, Args: args})
	run.ID = store.IDAt(run.QueuedAt)
	env := execute.Prepare(ctx, f, source)
	if refusal := env.CheckConditions(ctx); refusal != nil {
		run.End(store.ResultOf(store.Skipped, refusal), time.Now())
		return run
	}
	run.StartedAt = time.Now()
	report := env.Run(ctx, execute.Invocation{Run: run, Log: log})
	run.End(report.Result, time.Now())
	return run
}

// schedulerEnviron returns the environment that the scheduler gives its units,
// if it will tell. A shell's SSH_AUTH_SOCK or DISPLAY is often not in there.
func schedulerEnviron(ctx context.Context, f *job.File, ask backends.Exec) []string {
	if f.Backend == "systemd" && ask != nil {
		if out, err := ask(ctx, "systemctl", "--"+string(f.Scope), "show-environment"); err == nil {
			return strings.Split(string(out), "\n")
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

// TryError is [RunError], with what most often sets a job apart from a shell.
func TryError(f *job.File, run *store.Run) error {
	err, failed := errors.AsType[*problem.Error](RunError(run))
	if !failed {
		return nil
	}
	const notFound = 127 // as shells report it
	if run.Reason != policy.NotStarted && (run.ExitCode == nil || *run.ExitCode != notFound) {
		return err
	}
	commands := []schema.Command{f.Service.Execution.Command}
	for _, stage := range f.Service.Stages {
		commands = append(commands, stage.Command)
	}
	for _, command := range commands {
		words := append(slices.Clone(command.Argv), strings.Fields(command.Script)...)
		if len(words) == 0 {
			continue
		}
		if _, missing := process.LookPath(words[0], f.Path, f.Service.WorkingDir); missing != nil {
			if found, failure := exec.LookPath(words[0]); failure == nil && filepath.IsAbs(found) {
				return err.Remedy(fmt.Sprintf("Your shell finds %s, but a job does not get your shell's PATH. Add `path = [%q]` to the service.", found, filepath.Dir(found)))
			}
		}
	}
	if run.Reason == policy.NotStarted && !strings.Contains(run.Detail, "PATH") {
		return err.Remedy("")
	}
	return err.Remedy("The job's PATH is " + strings.Join(f.Path, string(os.PathListSeparator)) + ". The field `path` adds to it.")
}
