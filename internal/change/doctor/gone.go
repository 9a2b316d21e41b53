package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// Gone returns what the next run of an installed job is sure to lack, or nil. This raises an alarm,
// and what a script needs can only be guessed. So a guess counts only if it is among seen, which
// [Survey] gives: what was never there is not gone.
func Gone(f *job.File, seen []string) error {
	const patience = 10 * time.Second
	answer := make(chan error, 1)
	go func() { answer <- (&lookout{File: f, seen: seen}).follow() }()
	select {
	case err := <-answer:
		return err
	case <-time.After(patience):
		return fmt.Errorf("a file system that it uses has not answered for %s", patience)
	}
}

// Survey returns the programs and paths that a job seems to need, and that are there now or are among seen.
func Survey(f *job.File, seen []string) []string {
	l := &lookout{File: f, seen: seen, surveying: true}
	_ = l.follow() // the plan's checks have said what is missing
	return l.found
}

func (l *lookout) follow() error {
	f, s := l.File, &l.Service
	if ownViewOfFiles(f) {
		return nil
	}
	var err error
	if l.user, err = f.User(); errors.Is(err, account.ErrUnknown) {
		return err
	} else if err != nil || l.user != nil && os.Geteuid() != 0 {
		return nil // there is no telling what the user would find
	}
	l.dir = cmp.Or(s.WorkingDir, f.Home)
	l.unsure = hasNative(f, "ExecStartPre", "LoadCredential", "LoadCredentialEncrypted", "SetCredential")
	if c := s.Condition; c != nil {
		if !l.surveying && !l.fileConditionsHold(c) {
			return nil
		}
		if err := l.command(c.Command); err != nil && isFolder(l.dir) {
			return fmt.Errorf("its condition cannot be checked: %w", err)
		}
		// The job may never be meant to run here.
		l.unsure = l.unsure || len(c.EnvSet)+len(c.EnvEquals)+len(c.EnvNotEquals) > 0
		l.earlier, l.guard = nil, c.Command.Script+strings.Join(c.Command.Argv, " ")
	}
	// A share may well be away while its server is.
	onServer := s.Condition != nil && len(s.Condition.Reachable) > 0
	needsOthers := len(s.DependsOn)+len(s.Requires) > 0
	l.guarded = l.guard != "" || onServer || needsOthers || job.Prompted(s.Schedule)
	l.prepared = len(s.Requires)+len(s.Wants) > 0
	if err := cmp.Or(l.folders(), l.inputs(), l.handlers()); err != nil {
		return err
	}
	for _, command := range workOf(f) {
		if err := l.command(command); err != nil {
			return err
		}
	}
	return nil
}

// ownViewOfFiles reports whether native settings move or test what the job finds.
func ownViewOfFiles(f *job.File) bool {
	if f.Service.Systemd == nil {
		return false
	}
	testsPath := func(name string) bool {
		return strings.HasPrefix(name, "ConditionPath") || name == "RequiresMountsFor"
	}
	return slices.ContainsFunc(slices.Collect(maps.Keys(f.Service.Systemd.Unit)), testsPath) ||
		hasNative(f, "ExecCondition", "RootDirectory", "RootImage", "BindPaths", "BindReadOnlyPaths")
}

func hasNative(f *job.File, directives ...string) bool {
	has := func(name string) bool { return len(f.Service.Systemd.Service[name]) > 0 }
	return f.Service.Systemd != nil && slices.ContainsFunc(directives, has)
}

// workOf lists the commands of a run that must not fail, in order.
func workOf(f *job.File) []schema.Command {
	s := &f.Service
	commands := []schema.Command{s.Execution.Command}
	for _, stage := range job.Stages(s) {
		if !stage.Optional {
			commands = append(commands, stage.Command)
		}
	}
	if f.Agent != nil {
		commands = append(commands, f.Agent.Command)
	}
	return commands
}
