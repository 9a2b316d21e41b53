// Package systemd runs services as systemd units.
//
// Start with [New]. A job is a service unit that starts the runner, with a timer
// or a path unit if something wakes it. Enabling is done by links, which are
// rendered like any other file, so the same units serve a running machine and
// an image. Every question to the manager is one call of systemctl, however
// many units it concerns.
package systemd

import (
	"path"
	"sync"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
	"github.com/svcplan/svcplan/internal/host/ospath"
)

// The kinds of unit.
const (
	serviceExt = ".service"
	timerExt   = ".timer"
	pathExt    = ".path"
)

var (
	triggerExts = []string{timerExt, pathExt}
	unitExts    = []string{serviceExt, timerExt, pathExt}
)

type backend struct {
	backends.Config
	zones wake.Zones
	grids sync.Map // a step to its OnCalendar= values
}

// New returns the backend for the system manager or a user's, as config says.
func New(config backends.Config) backends.Backend {
	return &backend{Config: config, zones: wake.Zones{Local: config.Zone}}
}

// unitDir holds the persistent units.
func (b *backend) unitDir() string {
	if b.Scope == backends.System {
		return "/etc/systemd/system"
	}
	return path.Join(b.ConfigHome, "systemd/user")
}

// runtimeDir holds the ephemeral units, which a reboot removes.
func (b *backend) runtimeDir() string {
	if b.Scope == backends.System {
		return "/run/systemd/system"
	}
	return path.Join(b.RuntimeDir, "systemd/user")
}

// overrideDirs are the folders in which people and systemctl put drop-ins and masks.
func (b *backend) overrideDirs() []string {
	dirs := []string{b.unitDir(), b.runtimeDir(), b.unitDir() + ".control", b.runtimeDir() + ".control"}
	if b.Scope != backends.System {
		dirs = append(dirs, "/etc/systemd/user", "/run/systemd/user", path.Join(b.Home, ".local/share/systemd/user"))
	}
	return dirs
}

// wantedBy names the target that starts an enabled unit of this kind.
func (b *backend) wantedBy(ext string) string {
	switch {
	case ext == timerExt:
		return "timers.target"
	case ext == pathExt:
		return "paths.target"
	case b.Scope == backends.System:
		return "multi-user.target"
	default:
		return "default.target"
	}
}

// onDisk returns where this process finds one of the machine's paths.
func (b *backend) onDisk(name string) string { return ospath.Under(b.Root, name) }

// definition returns the unit file of the given kind, if unit has one.
func definition(unit backends.Unit, ext string) (backends.File, bool) {
	for _, file := range unit.Files {
		if path.Ext(file.Path) == ext && path.Ext(path.Dir(file.Path)) != ".wants" {
			return file, true
		}
	}
	return backends.File{}, false
}
