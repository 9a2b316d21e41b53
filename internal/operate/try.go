package operate

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/dispatch"
	"github.com/svcplan/svcplan/internal/execute"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/logs"
	"github.com/svcplan/svcplan/internal/runs"
	"github.com/svcplan/svcplan/schema"
)

// Try runs a service once, here and now, as its runner would. It records nothing.
// exec reaches the scheduler, and may be nil.
func Try(ctx context.Context, f *job.File, args []string, exec backends.Exec, log logs.Sink) *runs.Run {
	source := execute.Source{Environ: schedulerEnviron(ctx, f, exec), FromEnv: func(name string, secret schema.Secret) (string, error) {
		if value, set := os.LookupEnv(secret.FromEnv); set {
			return value, nil
		}
		if value, err := execute.Installed(f).FromEnv(name, secret); err == nil {
			return value, nil
		}
		return "", fmt.Errorf("%s is not set", secret.FromEnv)
	}}
	run := dispatch.NewRun(f, runs.Request{Cause: runs.ByTry, Args: args})
	run.ID = runs.IDAt(run.QueuedAt)
	setting := execute.Prepare(ctx, f, source)
	if refusal := setting.Unmet(ctx); refusal != nil {
		run.End(runs.Ending(runs.Skipped, refusal), time.Now())
		return run
	}
	run.StartedAt = time.Now()
	report := setting.Run(ctx, execute.Invocation{Run: run, Log: log})
	run.End(report.Result, time.Now())
	return run
}

// schedulerEnviron returns the environment that the scheduler gives its units,
// if it will tell. A shell's SSH_AUTH_SOCK or DISPLAY is often not in there.
func schedulerEnviron(ctx context.Context, f *job.File, exec backends.Exec) []string {
	if f.Backend == "systemd" && exec != nil {
		if out, err := exec(ctx, "systemctl", "--"+string(f.Scope), "show-environment"); err == nil {
			return strings.Split(string(out), "\n")
		}
	}
	return os.Environ()
}

// Untried lists the fields of a service that only an installed run honours.
func Untried(svc *schema.Service) (fields []string) {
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
