package execute

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/schema"
)

func (a *attempt) treeOptions() process.Options {
	options := TreeOptions(a.svc)
	options.User = a.user
	if a.in.Started != nil {
		options.Started = func(trace process.Trace) { a.in.Started(trace, a.scratch) }
	}
	if a.svc.Continuous() && a.svc.Execution.Type == schema.ExecCommand {
		options.Exited = func() { a.fail(nil) } // or a child that holds its output would make it pass for up
	}
	return options
}

// TreeOptions returns how a service's processes are limited and stopped.
func TreeOptions(svc *schema.Service) process.Options {
	return process.Options{
		StopSignal: svc.Lifecycle.StopSignal, StopTimeout: svc.Lifecycle.StopTimeout.Std(),
		MemoryBytes: int64(svc.Limits.Memory), CPUPercent: svc.Limits.CPU, Nice: svc.Limits.Nice,
		OnlyMain: svc.Lifecycle.StopTarget == schema.StopTargetMain, Shell: idleShell(svc), Umask: umaskOf(svc),
	}
}

// idleShell returns the name of the service's shell, unless a script makes more of it than a starter of programs.
func idleShell(svc *schema.Service) string {
	scripts := []string{svc.Execution.Command.Script}
	for _, stage := range svc.Stages {
		scripts = append(scripts, stage.Command.Script)
	}
	words := strings.FieldsFunc(strings.Join(scripts, "\n"), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 || len(svc.Shell) == 0 || slices.Contains(words, "trap") || slices.Contains(words, "exec") {
		return ""
	}
	return filepath.Base(svc.Shell[0])
}

func umaskOf(svc *schema.Service) *int {
	mask, err := strconv.ParseInt(svc.Umask, 8, 0)
	if err != nil {
		return nil
	}
	return new(int(mask))
}
