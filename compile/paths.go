package compile

import (
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// resolvePath returns the text of v, with a relative path resolved against its file.
func (c *compiler) resolvePath(v *lang.Value, format string) string {
	switch {
	case format != "path" && format != "glob", isAbs(v.Text), inHome(c.os(), v.Text):
		return v.Text
	case format == "glob":
		return c.os().Join(escapeGlob(c.os(), v.Place.Dir()), v.Text)
	default:
		return c.os().Join(v.Place.Dir(), v.Text)
	}
}

// isAbs goes by the rules of every system, since a configuration is checked anywhere.
func isAbs(path string) bool { return ospath.Windows.IsAbs(path) }

func inHome(os ospath.OS, path string) bool {
	if os == ospath.Windows && strings.HasPrefix(path, `~\`) {
		return true
	}
	return path == "~" || strings.HasPrefix(path, "~/")
}

// escapeGlob makes a glob that matches dir alone.
func escapeGlob(os ospath.OS, dir string) string {
	if !strings.ContainsAny(dir, `*?[{}\`) {
		return dir
	}
	if os != ospath.Windows {
		dir = strings.ReplaceAll(dir, `\`, `\\`)
	}
	return strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]", "{", "[{]", "}", "[}]").Replace(dir)
}

// anchor makes a job's paths absolute.
type anchor struct {
	os               ospath.OS
	home, workingDir string
}

// argument expands a leading ~/, and keeps the rest as it is: to rsync, for
// one, a trailing slash matters.
func (a anchor) argument(arg string) string {
	if arg == "~" || !inHome(a.os, arg) {
		return arg
	}
	if a.os == ospath.Windows {
		arg = strings.ReplaceAll(arg, "/", `\`)
	}
	return strings.TrimRight(a.home, `/\`) + arg[1:]
}

func (a anchor) path(path string) string {
	switch {
	case path == "" || isAbs(path):
		return path
	case inHome(a.os, path):
		return a.os.Join(a.home, path[1:])
	default:
		return a.os.Join(a.workingDir, path)
	}
}

func (a anchor) optionalPaths(paths *schema.Strings) *schema.Strings {
	if len(paths.All()) == 0 {
		return nil
	}
	return new(mapped(*paths, a.path))
}

func (a anchor) glob(glob string) string {
	return anchor{a.os, escapeGlob(a.os, a.home), escapeGlob(a.os, a.workingDir)}.path(glob)
}

func (a anchor) command(command schema.Command) schema.Command {
	command.Argv = mapped(command.Argv, a.argument)
	return command
}

// service returns a copy of s whose paths are absolute.
func (a anchor) service(s schema.Service) schema.Service {
	s.WorkingDir = a.path(s.WorkingDir)
	a.workingDir = s.WorkingDir
	s.EnvFile = mapped(s.EnvFile, a.path)
	s.Lifecycle.RestartOn = a.optionalPaths(s.Lifecycle.RestartOn)
	s.Schedule = slices.Clone(s.Schedule)
	for i := range s.Schedule {
		s.Schedule[i].Watch = a.optionalPaths(s.Schedule[i].Watch)
	}
	s.Path = mapped(s.Path, a.path)
	s.Shell = mapped(s.Shell, a.argument)
	s.Execution.Command = a.command(s.Execution.Command)
	s.Execution.WorkerDir = a.path(s.Execution.WorkerDir)
	s.Stages = mapped(s.Stages, func(stage schema.Stage) schema.Stage {
		stage.Command = a.command(stage.Command)
		return stage
	})
	s.Notify = mapped(s.Notify, func(notify schema.Notify) schema.Notify {
		notify.Command = a.command(notify.Command)
		return notify
	})
	s.Secrets = maps.Clone(s.Secrets)
	for name, secret := range s.Secrets {
		secret.FromFile = a.path(secret.FromFile)
		secret.FromCommand = a.command(secret.FromCommand)
		s.Secrets[name] = secret
	}
	if s.Condition != nil {
		c := *s.Condition
		c.FileExists = mapped(c.FileExists, a.glob)
		c.FileNotExists = mapped(c.FileNotExists, a.glob)
		c.Command = a.command(c.Command)
		s.Condition = &c
	}
	if s.Health != nil {
		h := *s.Health
		h.Path = a.path(h.Path)
		h.Command = a.command(h.Command)
		s.Health = &h
	}
	if s.Sandbox != nil {
		s.Sandbox = &schema.Sandbox{Writable: mapped(s.Sandbox.Writable, a.path)}
	}
	return s
}

func mapped[S ~[]E, E any](items S, f func(E) E) (out S) {
	for _, item := range items {
		out = append(out, f(item))
	}
	return out
}
