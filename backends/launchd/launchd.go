// Package launchd runs services as launchd agents and daemons on macOS.
//
// Start with [New]. A job is one property list. launchd knows only the local
// wall clock, to the minute, so other schedules get wake-ups that hold in any
// time zone. It reads a changed list only by unloading the job, which ends the
// job's process; so runners of scheduled jobs detach, and survive an update.
package launchd

import (
	"context"
	"path"
	"slices"
	"strconv"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/ondisk"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

const plistExt = ".plist"

type backend struct {
	backends.Config
	zones wake.Zones
}

// New returns the backend for the system domain or a user's desktop session, as config says.
func New(config backends.Config) backends.Backend {
	return &backend{Config: config, zones: wake.Zones{Local: config.Zone}}
}

// unitDir is what launchd loads at boot or login.
func (b *backend) unitDir() string {
	if b.Scope == backends.System {
		return "/Library/LaunchDaemons"
	}
	return path.Join(b.Home, "Library/LaunchAgents")
}

// ephemeralDir holds property lists that are loaded once, and that launchd never finds by itself.
func (b *backend) ephemeralDir() string { return path.Join(b.StateDir, "ephemeral") }

// domain is gui/UID for a user: agents in user/UID are not loaded again after a reboot.
func (b *backend) domain() string {
	if b.Scope == backends.System {
		return "system"
	}
	return "gui/" + strconv.Itoa(b.UID)
}

func (b *backend) target(ref backends.Ref) string { return b.domain() + "/" + label.Of(ref) }

func (b *backend) List(context.Context) ([]backends.Unit, error) {
	var units []backends.Unit
	for _, dir := range []string{b.unitDir(), b.ephemeralDir()} {
		refs, err := ondisk.Refs(b.Root, dir, plistExt)
		if err != nil {
			return nil, err
		}
		for _, ref := range refs {
			file := backends.File{Path: path.Join(dir, label.Of(ref)+plistExt)}
			units = append(units, backends.Unit{Ref: ref, Enabled: true, Files: []backends.File{file}})
		}
	}
	slices.SortStableFunc(units, func(a, b backends.Unit) int { return label.Compare(a.Ref, b.Ref) })
	return units, nil
}
