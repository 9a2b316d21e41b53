// Package machine works out which machine a command is about: its facts, its
// scheduler and its folders. Start with [Options.Resolve].
package machine

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/problem"
)

// Options are the flags that describe the machine. All may be empty.
type Options struct {
	Backend string
	Scope   string
	Root    string
	Facts   map[string]string
	// Elsewhere means that only the facts describe the machine, even if they are this one's.
	Elsewhere bool
	// listed means that a host block describes it, so that the caller's folders, rights and zone do not count.
	listed bool
	// Trace, if set, is told of each call to the scheduler as it ends, perhaps from several goroutines.
	Trace func(Call)
}

// Machine is one scope of one machine, which need not be this one.
type Machine struct {
	Facts Facts
	// Name is the backend's name.
	Name    string
	Backend backends.Backend
	Config  backends.Config
	// Runner is the stable path of svcplan's copy of itself.
	Runner string
	// Root is the file tree as the user named it, if there is one.
	Root string

	elsewhere, listed bool
}

// Resolve returns the machine. The scope that a configuration asks for, if any,
// yields to the flag and to the environment.
func (o Options) Resolve(configScope string) (*Machine, error) {
	facts, err := o.Host(configScope)
	if err != nil {
		return nil, err
	}
	scope, err := o.scope(configScope)
	if err != nil {
		return nil, err
	}
	zone, err := o.Zone()
	if err != nil {
		return nil, err
	}
	m := &Machine{
		Facts:     facts,
		Root:      o.Root,
		Name:      platformOf(facts.OS).backend,
		elsewhere: o.Elsewhere || facts.OS != runtime.GOOS,
		listed:    o.listed,
	}
	m.Config = backends.Config{Scope: scope, User: facts.User, UID: o.uid(), Home: facts.Home, Zone: zone}
	if o.Root != "" {
		if m.Config.Root, err = filepath.Abs(o.Root); err != nil {
			return nil, err
		}
	}
	m.Config.HasZone = m.zoneDatabase()
	if err := o.checkZoneIsOwn(m); err != nil {
		return nil, err
	}
	if m.Live() {
		// Facts may be made up, but the running scheduler is the caller's.
		m.Config.User, m.Config.Home = caller(scope)
	}
	if err := m.locate(); err != nil {
		return nil, err
	}
	if m.Live() {
		m.Config.Exec = traced(tool{env: m.toolEnv(), timeout: toolTimeout}.run, o.Trace)
	}
	m.Backend = platformOf(facts.OS).open(m.Config)
	return m, nil
}

// ScopeIsSet reports whether the flag or the environment names the scope.
func (o Options) ScopeIsSet() bool { return o.Scope != "" || os.Getenv("SVCPLAN_SCOPE") != "" }

// CheckScope refuses a scope that the flag or the environment misspells.
func (o Options) CheckScope() error {
	_, err := o.scope("")
	return err
}

func (o Options) scope(configScope string) (backends.Scope, error) {
	switch scope := backends.Scope(cmp.Or(o.Scope, os.Getenv("SVCPLAN_SCOPE"), configScope)); scope {
	case backends.User, backends.System:
		return scope, nil
	case "":
		if o.isRoot() {
			return backends.System, nil
		}
		return backends.User, nil
	default:
		return "", problem.New(problem.Usage, "there is no scope %q", scope).
			Remedy("Set --scope or SVCPLAN_SCOPE to user or system.")
	}
}

// OS is the machine's operating system.
func (m *Machine) OS() ospath.OS { return ospath.OS(m.Facts.OS) }

// Live reports whether this is the machine that svcplan runs on, scheduler and all.
func (m *Machine) Live() bool { return !m.elsewhere && m.Config.Root == "" }

// Remote reports whether even the machine's files are unreachable.
func (m *Machine) Remote() bool { return m.elsewhere && m.Config.Root == "" }

// RunsThisBinary reports whether a copy of svcplan would run on the machine.
func (m *Machine) RunsThisBinary() bool {
	return m.Live() || m.native() && m.Facts.Arch == runtime.GOARCH
}

func (m *Machine) native() bool { return m.Facts.OS == runtime.GOOS }

// State is the state folder as the machine names it.
func (m *Machine) State() statedir.State { return statedir.State{OS: m.OS(), Dir: m.Config.StateDir} }

// Disk is the state folder as this process finds it.
func (m *Machine) Disk() statedir.State { return statedir.Local(m.OnDisk(m.Config.StateDir)) }

// Copies is the folder that holds the copies of a project's bundles, as the machine names it.
func (m *Machine) Copies(project string) string {
	return m.State().Copies(project, m.Config.Scope == backends.System)
}

// OnDisk returns where this process finds one of the machine's paths.
func (m *Machine) OnDisk(path string) string { return ospath.Under(m.Config.Root, path) }

func defaultRuntimeDir(uid int) string { return "/run/user/" + strconv.Itoa(uid) }
