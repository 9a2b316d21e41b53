package systemd

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// afterMounts has a system unit start after what its job may use, and stop before that goes.
// A user's manager is itself started that late, and has no mounts of its own to wait for.
func (b *backend) afterMounts(f *unitFile, job backends.Job) {
	if b.Scope != backends.System {
		return
	}
	if b.StateDir != "" && fitsOnLine(b.StateDir+"/") {
		f.set("RequiresMountsFor", pathWord(b.StateDir))
	}
	if mayStartEarly(job) {
		return
	}
	f.set("After", "network.target remote-fs.target nss-user-lookup.target")
	// These are not required: the runner must start even so, to record why the job cannot.
	var mounts []string
	for _, dir := range job.Folders {
		for dir = path.Clean(dir); path.IsAbs(dir) && dir != "/"; dir = path.Dir(dir) {
			const longestName = 255
			if name := mountUnit(dir); len(name) <= longestName {
				mounts = append(mounts, name)
			}
		}
	}
	if len(mounts) > 0 {
		slices.Sort(mounts)
		f.set("After", strings.Join(slices.Compact(mounts), " "))
	}
}

// mayStartEarly reports whether native settings may put the unit before the network, as
// for a firewall. An order of ours would then make a cycle, which systemd breaks by dropping a start.
func mayStartEarly(job backends.Job) bool {
	unit := directives(job.Native.SystemdUnit)
	return len(unit.lines("Before")) > 0 || isFalse(unit.last("DefaultDependencies"))
}

// mountUnit returns the name that the unit of a mount point has, whether or not there is one.
func mountUnit(dir string) string {
	var name strings.Builder
	for i, c := range []byte(dir[1:]) {
		plain := isBare(string(c)) && c != '-' || c == ':'
		switch hidden := i == 0 && c == '.'; {
		case c == '/':
			name.WriteByte('-')
		case plain && !hidden:
			name.WriteByte(c)
		default:
			fmt.Fprintf(&name, `\x%02x`, c)
		}
	}
	return name.String() + ".mount"
}
