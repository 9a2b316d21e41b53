package execute

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/user"
	"runtime"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/textfile"
)

// What a job keeps of the scheduler's environment, as lists of names. A name
// that ends in * is a prefix.
const (
	machineVariables = `LANG LANGUAGE LC_* TZ
		CREDENTIALS_DIRECTORY RUNTIME_DIRECTORY STATE_DIRECTORY CACHE_DIRECTORY LOGS_DIRECTORY CONFIGURATION_DIRECTORY`
	sessionVariables = `USER LOGNAME SHELL TMPDIR XDG_* DISPLAY WAYLAND_DISPLAY XAUTHORITY
		DBUS_SESSION_BUS_ADDRESS SSH_AUTH_SOCK __CF_USER_TEXT_ENCODING`
	windowsVariables = `SYSTEMROOT SYSTEMDRIVE WINDIR COMSPEC PATHEXT OS TEMP TMP COMPUTERNAME USERNAME USERDOMAIN
		USERPROFILE HOMEDRIVE HOMEPATH APPDATA LOCALAPPDATA ALLUSERSPROFILE PUBLIC PROGRAM* COMMONPROGRAM*
		PROCESSOR_* NUMBER_OF_PROCESSORS PSMODULEPATH`
)

// variables is an environment. On Windows, case makes no difference to a name.
type variables map[string]string

func canonical(name string) string {
	if runtime.GOOS == "windows" {
		return strings.ToUpper(name)
	}
	return name
}

func (v variables) set(name, value string) { v[canonical(name)] = name + "=" + value }

func (v variables) get(name string) string {
	_, value, _ := strings.Cut(v[canonical(name)], "=")
	return value
}

func (v variables) list() []string { return slices.Sorted(maps.Values(v)) }

func (s *Env) buildEnvironment() error {
	s.vars = s.inherited()
	s.vars.set("HOME", s.file.Home)
	s.vars.set("PATH", strings.Join(s.file.Path, string(os.PathListSeparator)))
	if name := s.userName(); name != "" {
		s.vars.set("USER", name)
		s.vars.set("LOGNAME", name)
	}
	// With these, svcplan called by the job finds the job's own installation.
	s.vars.set("SVCPLAN_SCOPE", string(s.file.Scope))
	s.vars.set("SVCPLAN_STATE_DIR", s.file.StateDir)
	if self, err := os.Executable(); err == nil {
		s.vars.set("SVCPLAN_BIN", self)
	}
	s.vars.set("SVCPLAN_SERVICE", s.svc.ID)

	var failure error
	for _, path := range s.svc.EnvFile {
		text, err := textfile.Read(path)
		if err == nil {
			err = parseEnvFile(text.Content, s.vars.set)
		}
		if err != nil {
			failure = cmp.Or(failure, fmt.Errorf("env_file %s: %w", path, pathless(err)))
		}
	}
	for name, value := range s.svc.Env {
		s.vars.set(name, value)
	}
	return failure
}

// userName returns who a Unix job runs as. Schedulers do not say for root's jobs.
func (s *Env) userName() string {
	if s.user != nil {
		return s.user.Name
	}
	if name := s.vars.get("USER"); name != "" || runtime.GOOS == "windows" {
		return name
	}
	if account, err := user.Current(); err == nil {
		return account.Username
	}
	return ""
}

func (s *Env) inherited() variables {
	kept := machineVariables
	switch {
	case runtime.GOOS == "windows":
		kept += " " + windowsVariables
	case s.user == nil: // root's session is no use to another user
		kept += " " + sessionVariables
	}
	patterns, env := strings.Fields(kept), variables{}
	for _, pair := range s.source.Environ {
		name, value, _ := strings.Cut(pair, "=")
		if slices.ContainsFunc(patterns, func(pattern string) bool {
			prefix, open := strings.CutSuffix(pattern, "*")
			return canonical(name) == prefix || open && strings.HasPrefix(canonical(name), prefix)
		}) {
			env.set(name, value)
		}
	}
	return env
}

func pathless(err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return failure.Err
	}
	return err
}

// parseEnvFile reads NAME=VALUE lines. It expands nothing. Errors give the line
// but not its text, which may be a password.
func parseEnvFile(text string, set func(name, value string)) error {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	for rest := text; rest != ""; {
		start := len(text) - len(rest)
		line, after, _ := strings.Cut(rest, "\n")
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			rest = after
			continue
		}
		name, _, found := strings.Cut(line, "=")
		name = strings.TrimSpace(strings.TrimPrefix(name, "export "))
		var value string
		err := errors.New("is not NAME=VALUE")
		if found && name != "" && !strings.ContainsAny(name, " \t") {
			value, rest, err = envValue(rest[strings.IndexByte(rest, '=')+1:])
		}
		if err != nil {
			return fmt.Errorf("line %d %w", 1+strings.Count(text[:start], "\n"), err)
		}
		set(name, value)
	}
	return nil
}

// envValue reads the value that text begins with, and the rest of its last line.
func envValue(text string) (value, rest string, err error) {
	quoted := strings.TrimLeft(text, " \t")
	if quoted == "" || quoted[0] != '"' && quoted[0] != '\'' {
		value, rest, _ = strings.Cut(text, "\n")
		value, _, _ = strings.Cut(value, " #")
		return strings.TrimSpace(value), rest, nil
	}
	var out strings.Builder
	for i := 1; i < len(quoted); i++ {
		switch c := quoted[i]; {
		case c == quoted[0]:
			trailer, rest, _ := strings.Cut(quoted[i+1:], "\n")
			if trailer = strings.TrimSpace(trailer); trailer != "" && trailer[0] != '#' {
				return "", "", errors.New("has text after its closing quote")
			}
			return out.String(), rest, nil
		case c == '\\' && quoted[0] == '"' && i+1 < len(quoted) && strings.IndexByte(`"\$`+"`", quoted[i+1]) >= 0:
			i++
		}
		out.WriteByte(quoted[i])
	}
	return "", "", errors.New("has a quote that is never closed")
}
