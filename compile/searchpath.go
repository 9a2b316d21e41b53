package compile

import (
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/schema"
)

// searchPath returns a job's whole PATH. The caller's is never captured, so
// that a plan is the same in a shell and in cron.
func searchPath(s schema.Service, at anchor, user string, scope backends.Scope) []string {
	if path, set := s.Env["PATH"]; set {
		return slices.Concat([]string(s.Path), strings.Split(path, at.os.ListSeparator()))
	}
	var system, packages []string
	switch at.os {
	case ospath.Windows:
		system = []string{
			`C:\Windows\System32`, `C:\Windows`, `C:\Windows\System32\Wbem`,
			`C:\Windows\System32\WindowsPowerShell\v1.0`, `C:\Windows\System32\OpenSSH`,
			`C:\Program Files\PowerShell\7`, `C:\Program Files\Git\cmd`, `C:\ProgramData\chocolatey\bin`,
		}
		packages = []string{
			"~/scoop/shims", "~/AppData/Local/Microsoft/WinGet/Links", "~/AppData/Local/Microsoft/WindowsApps",
		}
	case ospath.Darwin:
		system = []string{"/usr/bin", "/bin", "/usr/sbin", "/sbin"}
		packages = []string{"/opt/homebrew/bin", "/opt/homebrew/sbin", "/usr/local/bin", "/usr/local/sbin"}
	default:
		system = []string{
			"/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin",
			"/snap/bin", "/run/wrappers/bin", "/run/current-system/sw/bin",
		}
		packages = []string{"/home/linuxbrew/.linuxbrew/bin"}
	}
	if scope == backends.User && at.os != ospath.Windows { // root must not prefer what a user can write
		system, packages = packages, system
	}
	folders := slices.Concat([]string(s.Path), []string{"~/.local/bin", "~/bin"}, system, packages)
	if at.os != ospath.Windows {
		folders = append(folders, nixProfiles(user)...)
	}
	return mapped(folders, at.path)
}

func nixProfiles(user string) []string {
	return []string{
		"~/.nix-profile/bin", "~/.local/state/nix/profile/bin",
		"/etc/profiles/per-user/" + user + "/bin", "/nix/var/nix/profiles/default/bin",
	}
}
