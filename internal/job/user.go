package job

import (
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/capability"
	"github.com/svcplan/svcplan/internal/host/unitvalue"
)

// User returns who the job runs as, or nil if that is whoever its runner is. The switch
// of user would lose the groups and capabilities that native settings give, so they are included.
func (f *File) User() (*account.User, error) {
	if f.Service.User == "" {
		return nil, nil
	}
	u, err := account.Lookup(f.Service.User)
	if err != nil {
		return nil, err
	}
	if group := unitvalue.Last(f.systemdLines("Group")); group != "" && !hasSpecifier(group) {
		if u.GID, err = account.LookupGroup(group); err != nil {
			return nil, fmt.Errorf("systemd.service.Group: %w", err)
		}
	}
	for _, name := range slices.DeleteFunc(f.SystemdItems("SupplementaryGroups"), hasSpecifier) {
		group, err := account.LookupGroup(name)
		if err != nil {
			return nil, fmt.Errorf("systemd.service.SupplementaryGroups: %w", err)
		}
		u.Groups = append(u.Groups, group)
	}
	u.Linux = account.Privileges{
		Ambient:       capability.Merge(0, f.systemdLines("AmbientCapabilities")),
		Dropped:       ^capability.Merge(capability.All, f.systemdLines("CapabilityBoundingSet")),
		SecureBits:    capability.SecureBits(unitvalue.Last(f.systemdLines("SecureBits"))),
		MayKeepGroups: len(f.systemdLines("PrivateUsers")) > 0,
	}
	return u, nil
}

// hasSpecifier recognises the groups that only systemd could name, of which apply has warned.
func hasSpecifier(group string) bool { return strings.Contains(group, "%") }

// SystemdItems returns the items of a native [Service] directive that takes a list, if systemd runs the job.
func (f *File) SystemdItems(directive string) []string {
	return unitvalue.Items(f.systemdLines(directive))
}

func (f *File) systemdLines(directive string) []string {
	if f.Backend != "systemd" || f.Service.Systemd == nil {
		return nil
	}
	return f.Service.Systemd.Service[directive]
}
