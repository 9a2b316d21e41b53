package machine

import (
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
)

// How the entries of an environment begin.
var (
	// misleading ones change what systemctl prints, where it prints it, or whom it talks to.
	misleading = []string{
		"SYSTEMD_", "SYSTEMCTL_", "DBUS_", "NOTIFY_SOCKET=", "JOURNAL_STREAM=", "DEBUG_INVOCATION=",
		"LANG=", "LANGUAGE=", "LC_", "TZ=", "PAGER=", "COLUMNS=", "LINES=", "COLORTERM=", "FORCE_COLOR=",
	}
	// reaching ones are the exceptions: in a chroot or a container, or under load, systemctl may need them.
	reaching = []string{
		"SYSTEMCTL_FORCE_BUS=", "SYSTEMD_BUS_TIMEOUT=",
		"SYSTEMD_IGNORE_CHROOT=", "SYSTEMD_IN_CHROOT=0", "SYSTEMD_OFFLINE=0",
	}
)

// toolEnv is the environment of the scheduler's command-line tool.
func (m *Machine) toolEnv() []string {
	if m.OS() != ospath.Linux {
		return os.Environ()
	}
	env := slices.DeleteFunc(Environ(), func(entry string) bool {
		begins := func(prefix string) bool { return strings.HasPrefix(entry, prefix) }
		return slices.ContainsFunc(misleading, begins) && !slices.ContainsFunc(reaching, begins)
	})
	// cron, sudo and CI leave the folder out, and systemctl --user cannot do without.
	// Times are in UTC, since the name of a zone such as +0545 cannot be parsed.
	return append(env, "LC_ALL=C.UTF-8", "TZ=UTC", "XDG_RUNTIME_DIR="+m.Config.RuntimeDir)
}
