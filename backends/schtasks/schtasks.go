// Package schtasks runs services as tasks of the Windows Task Scheduler.
//
// Start with [New]. A job is one XML file in the state folder, from which the
// task is registered. The scheduler keeps a copy of its own, and rewrites it, so
// drift is found by comparing values rather than bytes. Nothing here reads a
// word that schtasks.exe translates.
package schtasks

import (
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/wake"
	"github.com/svcplan/svcplan/internal/host/ospath"
)

const (
	xmlExt    = ".xml"
	systemSID = "S-1-5-18"
)

type backend struct {
	backends.Config
	zones wake.Zones
}

// New returns the backend for tasks that run as a user or as SYSTEM, as config says.
func New(config backends.Config) backends.Backend {
	return &backend{Config: config, zones: wake.Zones{Local: config.Zone}}
}

// folder is the account's part of the one tree of tasks that all users share.
func (b *backend) folder() string {
	account := "SYSTEM"
	if b.Scope != backends.System {
		account = strings.Map(func(r rune) rune {
			if strings.ContainsRune(`\/:*?"<>|`, r) {
				return '_'
			}
			return r
		}, strings.TrimSpace(b.User))
	}
	return `\svcplan\` + account + `\`
}

func (b *backend) taskName(ref backends.Ref) string {
	return b.folder() + ref.Project + `\` + ref.Service
}

// inState joins elements to the state folder, in that path's own form.
func (b *backend) inState(elem ...string) string {
	form := ospath.Windows
	if strings.HasPrefix(b.StateDir, "/") {
		form = ospath.Linux
	}
	return form.Join(append([]string{b.StateDir}, elem...)...)
}

func (b *backend) taskDir() string { return b.inState("tasks") }

func (b *backend) xmlPath(ref backends.Ref) string { return b.inState("tasks", label.Of(ref)+xmlExt) }
