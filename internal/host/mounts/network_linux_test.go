package mounts

import "testing"

func TestAFolderIsOnTheDeepestMountAboveIt(t *testing.T) {
	const mounted = `
/dev/sda1 / ext4 rw 0 0
systemd-1 /home autofs rw 0 0
server:/home /home nfs4 rw 0 0
/dev/sdb1 /home/local xfs rw 0 0
server: /mnt/my\040files fuse.sshfs rw 0 0
`
	for dir, want := range map[string]string{
		"/var/lib":            "ext4",
		"/home":               "nfs4",
		"/home/tester/state":  "nfs4",
		"/home/local/state":   "xfs",
		"/homes":              "ext4",
		"/mnt/my files/state": "fuse.sshfs",
	} {
		if got := mountOf(mounted, dir).kind; got != want {
			t.Errorf("%s is on %q, want %q", dir, got, want)
		}
	}
}
