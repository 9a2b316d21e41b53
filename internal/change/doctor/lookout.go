package doctor

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/mounts"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// lookout follows a run's commands in order.
type lookout struct {
	*job.File
	// user is nil for the rights of this process.
	user *account.User
	dir  string
	// guarded means that a condition's command or server, another service or an event may hold the job back
	// while a disk is away. guard is the text of that command.
	guarded bool
	guard   string
	// unsure means that even what a run plainly needs counts only if it was once there.
	unsure bool
	// prepared means that something runs first, which may fill the working folder.
	prepared bool
	// earlier has the arguments of the calls so far, which may name what they make.
	earlier []string

	// seen are the names that were once there. When surveying, found gets those, and the ones that are now.
	seen, found []string
	surveying   bool
}

// Whether a run needs something for sure, or only seems to.
const (
	sure    = true
	guessed = false
)

// need returns why a program or a path is missing, if that counts.
func (l *lookout) need(name string, isSure bool, missing error) error {
	isSure = isSure && !l.unsure
	wasThere := slices.Contains(l.seen, name)
	switch {
	case l.surveying:
		if !isSure && (missing == nil || wasThere) && !slices.Contains(l.found, name) {
			l.found = append(l.found, name)
		}
		return nil
	case missing == nil, !isSure && !wasThere, l.excused(name):
		return nil
	}
	return missing
}

func (l *lookout) abs(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.dir, path)
}

func (l *lookout) fileConditionsHold(c *schema.Condition) bool {
	matches := func(pattern string) bool { return l.user.Finds(l.abs(pattern)) }
	lacks := func(pattern string) bool { return !matches(pattern) }
	return !slices.ContainsFunc(c.FileExists, lacks) && !slices.ContainsFunc(c.FileNotExists, matches)
}

// excused reports whether a path or a program may be missing now, and be no loss.
func (l *lookout) excused(name string) bool {
	path := l.abs(name)
	within := func(dir string) bool { return dir != l.Home && strings.HasPrefix(path+"/", dir+"/") }
	isPath := filepath.Base(name) != name
	if l.guarded {
		siblings, _ := os.ReadDir(filepath.Dir(path))
		if strings.Contains(l.guard, filepath.Base(name)) || len(siblings) == 0 {
			return true
		}
	}
	made := func(arg string) bool { return arg == name || isPath && within(l.abs(arg)) }
	return isPath && l.prepared && within(l.dir) || slices.ContainsFunc(l.earlier, made)
}

func (l *lookout) folders() error {
	dir := l.Service.WorkingDir
	if dir == "" || l.guarded || l.prepared || madeBySystemd(l.File, dir) {
		return nil
	}
	if point := mounts.Missing(dir); point != "" && dir != l.Home && !l.surveying {
		return fmt.Errorf("it works in %s, but %s is not mounted", dir, point)
	}
	if errors.Is(process.CheckFolder(l.user, dir), fs.ErrPermission) {
		return l.need(dir, sure, fmt.Errorf("it may not enter its working folder %s", dir))
	}
	return l.file("its working folder", dir, sure)
}

func (l *lookout) inputs() (err error) {
	for _, path := range l.Service.EnvFile {
		err = cmp.Or(err, l.file("its env_file", path, sure))
	}
	for _, name := range slices.Sorted(maps.Keys(l.Service.Secrets)) {
		secret := l.Service.Secrets[name]
		if secret.FromFile != "" {
			err = cmp.Or(err, l.file("the file of its secret "+name+",", secret.FromFile, sure))
		}
		before := *l // it prepares nothing
		err = cmp.Or(err, l.command(secret.FromCommand))
		l.earlier, l.prepared = before.earlier, before.prepared
	}
	return err
}

func (l *lookout) handlers() error {
	if l.Service.Execution.Type != schema.ExecFunction || len(l.Handlers) == 0 {
		return nil
	}
	return l.need(l.Handlers[0], sure, findHandler(l.File, l.user))
}

func (l *lookout) file(what, path string, isSure bool) error {
	var missing error
	if _, err := os.Stat(l.abs(path)); errors.Is(err, fs.ErrNotExist) {
		missing = fmt.Errorf("%s %s is gone", what, l.abs(path))
	}
	return l.need(l.abs(path), isSure, missing)
}

func (l *lookout) command(command schema.Command) error {
	if len(command.Argv) > 0 {
		return l.call(command.Argv, sure)
	} else if command.Script == "" || len(l.Service.Shell) == 0 {
		return nil
	}
	script := readScript(l.Service.Shell, command.Script, l.Home)
	l.earlier = append(l.earlier, script.written...)
	defer func(dir string) { l.dir = dir }(l.dir)
	for _, c := range script.calls {
		var err error
		switch {
		case c[0] == "cd":
			err, l.dir = l.file("the folder", c[1], guessed), l.abs(c[1])
		case !slices.Contains(strings.Fields(builtins), c[0]):
			err = l.call(c, script.isOneCall && filepath.Base(c[0]) != c[0])
		}
		if err != nil {
			return err
		}
	}
	// A script may make more than its plain calls show.
	l.earlier, l.prepared = append(l.earlier, strings.Fields(command.Script)...), true
	return nil
}

func (l *lookout) call(c call, isSure bool) error {
	err := cmp.Or(l.program(c[0], isSure), l.script(c))
	for i := 1; c.wraps() && i < len(c); i++ { // only its program can have been found as one
		err = cmp.Or(err, l.program(c[i], guessed), l.script(c[i:]))
	}
	l.earlier, l.prepared = append(l.earlier, c[1:]...), true
	return err
}

func (l *lookout) script(c call) error {
	if path := c.script(); path != "" {
		return l.file("its script", path, guessed)
	}
	return nil
}

func (l *lookout) program(name string, isSure bool) error {
	found, err := process.LookPathAs(l.user, name, l.Path, l.dir)
	onPath := filepath.Base(name) == name
	switch {
	case err != nil && onPath && l.changesPath():
		return nil
	case !onPath:
		name = l.abs(name)
	}
	return cmp.Or(l.need(name, isSure, err), l.interpreter(found))
}

// interpreter looks for the one that a script names on its first line. The path may be "".
func (l *lookout) interpreter(path string) error {
	start, _ := l.user.ReadInput(path, 256)
	name, onPath := interpreterOf(start)
	if name == "" || runtime.GOOS == "windows" || onPath && l.changesPath() {
		return nil
	}
	_, err := process.LookPath(name, l.Path, l.dir)
	if err = l.need(name, guessed, err); err != nil {
		return fmt.Errorf("the interpreter of %s, %w", path, err)
	}
	return nil
}

// interpreterOf returns the program that a script's first line names, or "", and whether env looks for it.
func interpreterOf(script []byte) (name string, onPath bool) {
	line, _, _ := bytes.Cut(script, []byte("\n"))
	command, isScript := strings.CutPrefix(string(line), "#!")
	switch words := strings.Fields(command); {
	case !isScript || len(words) == 0:
		return "", false
	case filepath.Base(words[0]) == "env" && len(words) == 2:
		return words[1], true
	default:
		return words[0], false
	}
}

// changesPath reports whether the job may have another PATH than its job file says.
func (l *lookout) changesPath() bool {
	setsPath := func(envFile string) bool {
		content, err := l.user.ReadInput(envFile, 1<<20)
		return err != nil || strings.Contains("\n"+strings.ReplaceAll(string(content), "export ", ""), "\nPATH=")
	}
	return l.Service.Env["PATH"] != "" || slices.ContainsFunc(l.Service.EnvFile, setsPath)
}
