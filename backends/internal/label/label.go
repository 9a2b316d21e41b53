// Package label builds and parses the name that a service has in systemd and launchd.
// Start with [Of].
package label

import (
	"cmp"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// Prefix starts every label.
const Prefix = "svcplan."

// Of returns svcplan.PROJECT.ID.
func Of(ref backends.Ref) string { return Prefix + ref.Project + "." + ref.Service }

// ParseFile splits a file name of the form svcplan.PROJECT.ID.EXT. The
// extension comes back with its dot.
func ParseFile(name string) (ref backends.Ref, ext string, ok bool) {
	rest, ok := strings.CutPrefix(name, Prefix)
	parts := strings.Split(rest, ".")
	wellFormed := len(parts) == 3 && parts[0] != "" && parts[1] != ""
	if !ok || !wellFormed {
		return backends.Ref{}, "", false
	}
	return backends.Ref{Project: parts[0], Service: parts[1]}, "." + parts[2], true
}

// Compare orders refs by project, then by service.
func Compare(a, b backends.Ref) int {
	return cmp.Or(cmp.Compare(a.Project, b.Project), cmp.Compare(a.Service, b.Service))
}
