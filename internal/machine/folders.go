package machine

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/backends"
	accounts "github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/problem"
)

// locate fills in the machine's folders and the runner's path.
func (m *Machine) locate() (err error) {
	system, home := m.OS(), m.Config.Home
	if m.Config.Scope == backends.User && !system.IsAbs(home) {
		return problem.New(problem.Usage, "the home folder %q is not an absolute path", home).
			Remedy("Set HOME, or pass --host home=PATH.")
	}
	m.Config.ConfigHome = m.folder("XDG_CONFIG_HOME", system.Join(home, ".config"))
	m.Config.RuntimeDir = m.folder("XDG_RUNTIME_DIR", defaultRuntimeDir(m.Config.UID))
	m.Config.StateDir = m.defaultStateDir()
	if dir := os.Getenv("SVCPLAN_STATE_DIR"); dir != "" && m.native() && !m.listed {
		if m.Config.StateDir, err = filepath.Abs(dir); err != nil {
			return err
		}
	}
	switch {
	case system == ospath.Windows:
		m.Runner = system.Join(m.Config.StateDir, "bin", "svcplan.exe")
	case m.Config.Scope == backends.System:
		m.Runner = "/usr/local/libexec/svcplan/svcplan"
	default:
		m.Runner = system.Join(m.Config.StateDir, "bin", "svcplan")
	}
	return nil
}

func (m *Machine) defaultStateDir() string {
	system, home := m.OS(), m.Config.Home
	var forUser, forSystem string
	switch system {
	case ospath.Windows:
		forUser = m.folder("LOCALAPPDATA", system.Join(home, "AppData", "Local"))
		forSystem = m.folder("ProgramData", `C:\ProgramData`)
	case ospath.Darwin:
		forUser = system.Join(home, "Library", "Application Support")
		forSystem = "/Library/Application Support"
	default:
		forUser = m.folder("XDG_STATE_HOME", system.Join(home, ".local", "state"))
		forSystem = "/var/lib"
	}
	if m.Config.Scope == backends.System {
		return system.Join(forSystem, "svcplan")
	}
	return system.Join(forUser, "svcplan")
}

// folder returns the folder that an environment variable names, provided that
// the caller's environment is that of the machine's account.
func (m *Machine) folder(variable, fallback string) string {
	if m.listed {
		return fallback
	}
	_, home := caller(backends.User)
	isCallers := m.native() && m.Config.Home == home && !namesOthersFolder(variable)
	if dir := os.Getenv(variable); isCallers && m.OS().IsAbs(dir) {
		return dir
	}
	return fallback
}

// HomeOf returns the home folder of one of the machine's users.
func (m *Machine) HomeOf(name string) string {
	if m.Live() {
		if home, err := accounts.Home(name); err == nil {
			return home
		}
	}
	return platformOf(m.Facts.OS).home(name)
}

// OtherScopes returns the same machine in the scope that m is not in, known by its files alone.
// From system scope that is the user scope of the caller, of whoever called sudo, and of the owner of a folder.
func (m *Machine) OtherScopes(folder string) (others []*Machine) {
	add := func(scope backends.Scope, user, home string) {
		other := *m
		other.Config.Exec = nil
		other.Config.Scope, other.Config.User, other.Config.Home = scope, user, home
		known := slices.ContainsFunc(others, func(o *Machine) bool { return o.Config.Home == home })
		if known || other.locate() != nil { // an account without a home folder has no user scope
			return
		}
		other.Backend = platformOf(m.Facts.OS).open(other.Config)
		others = append(others, &other)
	}
	if m.Config.Scope == backends.User {
		add(backends.System, m.Config.User, m.Config.Home)
		return others
	}
	if m.Live() {
		for _, name := range []string{os.Getenv("SUDO_USER"), accounts.Owner(folder)} {
			if name != "" && name != m.Config.User {
				add(backends.User, name, m.HomeOf(name))
			}
		}
	}
	if _, home := caller(backends.System); m.Config.Home == home {
		_, callersHome := caller(backends.User)
		add(backends.User, m.Config.User, callersHome)
	}
	add(backends.User, m.Config.User, m.Config.Home)
	return others
}

// account returns the caller's name and home folder. cron may set neither.
func account() (name, home string) {
	home, _ = os.UserHomeDir()
	current, err := currentAccount()
	if err != nil {
		return cmp.Or(os.Getenv("USER"), os.Getenv("LOGNAME"), os.Getenv("USERNAME")), home
	}
	return filepath.Base(current.name), cmp.Or(home, current.home) // Windows puts DOMAIN\ in front
}
