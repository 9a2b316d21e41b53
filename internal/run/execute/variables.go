package execute

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/account"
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

// unset removes a variable, which is given as NAME, or as NAME=VALUE to spare any other value.
func (v variables) unset(item string) {
	name, value, hasValue := strings.Cut(item, "=")
	if !hasValue || v.get(name) == value {
		delete(v, canonical(name))
	}
}

func (v variables) list() []string { return slices.Sorted(maps.Values(v)) }

func (e *Env) buildEnvironment() error {
	e.vars = e.inherited()
	e.vars.set("HOME", e.file.Home)
	e.vars.set("PATH", strings.Join(e.file.Path, string(os.PathListSeparator)))
	if name := e.userName(); name != "" {
		e.vars.set("USER", name)
		e.vars.set("LOGNAME", name)
	}
	// With these, svcplan called by the job finds the job's own installation.
	e.vars.set("SVCPLAN_SCOPE", string(e.file.Scope))
	e.vars.set("SVCPLAN_STATE_DIR", e.file.StateDir)
	if self, err := os.Executable(); err == nil {
		e.vars.set("SVCPLAN_BIN", self)
	}
	e.vars.set("SVCPLAN_SERVICE", e.svc.ID)

	var failure error
	for _, path := range e.svc.EnvFile {
		vars, guess, err := readEnvFile(e.user, path)
		if guess != nil {
			e.warnings = append(e.warnings, fmt.Sprintf("env_file %s: %v", path, guess))
		}
		maps.Copy(e.vars, vars)
		if err != nil {
			failure = cmp.Or(failure, fmt.Errorf("env_file %s: %w", path, err))
		}
		e.inputs[path] = stateOfEnv(vars)
	}
	for name, value := range e.svc.Env {
		e.vars.set(name, value)
	}
	for _, item := range e.file.SystemdItems("UnsetEnvironment") {
		e.vars.unset(item)
	}
	return failure
}

// userName returns who a Unix job runs as. Schedulers do not say for root's jobs.
func (e *Env) userName() string {
	if e.user != nil {
		return e.user.Name
	}
	if name := e.vars.get("USER"); name != "" || runtime.GOOS == "windows" {
		return name
	}
	name, _, _ := account.Current() // without one, the job has no USER
	return name
}

func (e *Env) inherited() variables {
	kept := machineVariables
	switch {
	case runtime.GOOS == "windows":
		kept += " " + windowsVariables
	case e.user == nil: // root's session is no use to another user
		kept += " " + sessionVariables
	}
	patterns := append(strings.Fields(kept), e.file.SystemdItems("PassEnvironment")...)
	env := variables{}
	for _, pair := range e.source.Environ {
		name, value, _ := strings.Cut(pair, "=")
		matches := func(pattern string) bool {
			if prefix, isPrefix := strings.CutSuffix(pattern, "*"); isPrefix {
				return strings.HasPrefix(canonical(name), prefix)
			}
			return canonical(name) == pattern
		}
		if slices.ContainsFunc(patterns, matches) {
			env.set(name, value)
		}
	}
	return env
}

// pathless drops the path from an error, for a message that names the file itself.
func pathless(err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return failure.Err
	}
	return err
}
