package job

import (
	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/schema"
)

// Native returns the service's native settings as backends take them.
func (f *File) Native() (n backends.Native) {
	s := &f.Service
	directives := func(section map[string]schema.Strings) map[string][]string {
		if len(section) == 0 {
			return nil
		}
		plain := make(map[string][]string, len(section))
		for name, values := range section {
			plain[name] = values
		}
		return plain
	}
	if s.Systemd != nil {
		n.SystemdUnit = directives(s.Systemd.Unit)
		n.SystemdService = directives(s.Systemd.Service)
		n.SystemdTimer = directives(s.Systemd.Timer)
	}
	if s.Launchd != nil {
		n.LaunchdKeys = s.Launchd.Keys
	}
	if s.Schtasks != nil {
		n.SchtasksSettings = s.Schtasks.Settings
	}
	return n
}
