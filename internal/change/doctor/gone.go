package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/mounts"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// Gone returns what the next run of an installed job is sure to lack, or nil. Where the
// checks of a plan warn of what may be missing, this raises an alarm, and so gives the benefit of any doubt.
func Gone(f *job.File) error {
	const patience = 10 * time.Second
	answer := make(chan error, 1)
	go func() { answer <- gone(f) }()
	select {
	case err := <-answer:
		return err
	case <-time.After(patience):
		return fmt.Errorf("a file system that it uses has not answered for %s", patience)
	}
}

func gone(f *job.File) error {
	s := &f.Service
	if ownViewOfFiles(f) {
		return nil
	}
	if s.User != "" {
		if _, err := account.Home(s.User); errors.Is(err, account.ErrUnknown) {
			return err
		}
	}
	l := &lookout{File: f, dir: cmp.Or(s.WorkingDir, f.Home)}
	if c := s.Condition; c != nil {
		if !l.fileConditionsHold(c) {
			return nil
		}
		if err := l.command(c.Command); err != nil && isFolder(l.dir) {
			return fmt.Errorf("its condition cannot be checked: %w", err)
		}
		if len(c.EnvSet)+len(c.EnvEquals)+len(c.EnvNotEquals) > 0 {
			return nil // the job may never be meant to run here
		}
		l.earlier, l.guard = nil, c.Command.Script+strings.Join(c.Command.Argv, " ")
	}
	l.prepared = len(s.Requires)+len(s.Wants) > 0
	if err := cmp.Or(l.folders(), l.inputs()); err != nil {
		return err
	}
	for _, command := range workOf(f) {
		if err := l.command(command); err != nil {
			return err
		}
	}
	return nil
}

// ownViewOfFiles reports whether native settings make, move or test what the job finds.
func ownViewOfFiles(f *job.File) bool {
	if f.Service.Systemd == nil {
		return false
	}
	isCondition := func(name string) bool { return strings.HasPrefix(name, "ConditionPath") }
	has := func(name string) bool { return len(f.Service.Systemd.Service[name]) > 0 }
	return slices.ContainsFunc(slices.Collect(maps.Keys(f.Service.Systemd.Unit)), isCondition) ||
		len(f.Service.Systemd.Unit["RequiresMountsFor"]) > 0 ||
		slices.ContainsFunc([]string{
			"ExecStartPre", "ExecCondition", "RootDirectory", "RootImage", "BindPaths", "BindReadOnlyPaths",
			"LoadCredential", "LoadCredentialEncrypted", "SetCredential", "SetCredentialEncrypted",
		}, has)
}

// workOf lists the commands of a run that must not fail, in order.
func workOf(f *job.File) []schema.Command {
	s := &f.Service
	commands := []schema.Command{s.Execution.Command}
	for _, stage := range s.Stages {
		profile, chosen := s.Profiles[s.UseProfile]
		if !stage.Optional && (!chosen || slices.Contains(profile.Stages, stage.Name)) {
			commands = append(commands, stage.Command)
		}
	}
	if f.Agent != nil {
		commands = append(commands, f.Agent.Command)
	}
	return commands
}

// caller stands for the rights of this process, which are no less than the job's.
var caller *account.User

// lookout follows a run's commands in order.
type lookout struct {
	*job.File
	dir string
	// guard is the text of a condition's command, which may be there because a path comes and goes.
	guard string
	// prepared means that something runs first, which may fill the working folder.
	prepared bool
	// earlier has the arguments of the calls so far, which may name what they make.
	earlier []string
}

func (l *lookout) abs(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.dir, path)
}

func (l *lookout) fileConditionsHold(c *schema.Condition) bool {
	matches := func(pattern string) bool {
		_, err := os.Stat(l.abs(pattern))
		return err == nil || len(caller.Glob(l.abs(pattern))) > 0
	}
	lacks := func(pattern string) bool { return !matches(pattern) }
	return !slices.ContainsFunc(c.FileExists, lacks) && !slices.ContainsFunc(c.FileNotExists, matches)
}

// excused reports whether a path or a program may be missing now, and be no loss.
func (l *lookout) excused(name string) bool {
	path := l.abs(name)
	within := func(dir string) bool { return dir != l.Home && strings.HasPrefix(path+"/", dir+"/") }
	isPath := filepath.Base(name) != name
	if l.guard != "" {
		siblings, _ := os.ReadDir(filepath.Dir(path))
		if strings.Contains(l.guard, filepath.Base(name)) || len(siblings) == 0 {
			return true
		}
	}
	made := func(arg string) bool { return arg == name || isPath && within(l.abs(arg)) }
	return l.prepared && (within(l.dir) || !filepath.IsAbs(name) && isPath) || slices.ContainsFunc(l.earlier, made)
}

func (l *lookout) folders() error {
	dir := l.Service.WorkingDir
	if dir == "" || l.guard != "" || l.prepared || madeBySystemd(l.File, dir) {
		return nil
	}
	if point := mounts.Missing(dir); point != "" && dir != l.Home {
		return fmt.Errorf("it works in %s, but %s is not mounted", dir, point)
	}
	return l.file("its working folder", dir)
}

func (l *lookout) inputs() (err error) {
	for _, path := range l.Service.EnvFile {
		err = cmp.Or(err, l.file("its env_file", path))
	}
	for _, name := range slices.Sorted(maps.Keys(l.Service.Secrets)) {
		secret := l.Service.Secrets[name]
		if secret.FromFile != "" {
			err = cmp.Or(err, l.file("the file of its secret "+name+",", secret.FromFile))
		}
	}
	return err
}

func (l *lookout) file(what, path string) error {
	if _, err := os.Stat(l.abs(path)); !errors.Is(err, fs.ErrNotExist) || l.excused(path) {
		return nil
	}
	return fmt.Errorf("%s %s is gone", what, l.abs(path))
}

func (l *lookout) command(command schema.Command) error {
	calls := []call{command.Argv}
	if len(command.Argv) == 0 {
		if command.Script == "" || len(l.Service.Shell) == 0 {
			return nil
		}
		var written []string
		calls, written = sureCalls(l.Service.Shell, command.Script, l.Home)
		l.earlier = append(l.earlier, written...)
	}
	defer func(dir string) { l.dir = dir }(l.dir)
	for _, c := range calls {
		if err := l.call(c, len(command.Argv) == 0); err != nil {
			return err
		}
	}
	// A script may make more than its plain calls show.
	l.earlier, l.prepared = append(l.earlier, strings.Fields(command.Script)...), true
	return nil
}

func (l *lookout) call(c call, inShell bool) (err error) {
	switch {
	case inShell && c[0] == "cd":
		err = l.file("the folder", c[1])
		l.dir = l.abs(c[1])
		return err
	case inShell && strings.Contains(builtins, " "+c[0]+" "):
		return nil
	}
	err = l.program(c[0])
	if script := c.script(); script != "" {
		err = cmp.Or(err, l.file("its script", script))
	}
	l.earlier, l.prepared = append(l.earlier, c[1:]...), true
	return err
}

func (l *lookout) program(name string) error {
	onPath := filepath.Base(name) == name
	if onPath && l.changesPath() {
		return nil
	}
	_, err := process.LookPath(name, l.Path, l.dir)
	if err == nil || errors.Is(err, fs.ErrPermission) || l.excused(name) {
		return nil
	}
	return err
}

// changesPath reports whether the job may have another PATH than its job file says.
func (l *lookout) changesPath() bool {
	setsPath := func(envFile string) bool {
		content, err := caller.ReadInput(envFile, 1<<20)
		return err != nil || strings.Contains("\n"+strings.ReplaceAll(string(content), "export ", ""), "\nPATH=")
	}
	return l.Service.Env["PATH"] != "" || slices.ContainsFunc(l.Service.EnvFile, setsPath)
}
