package doctor

import "testing"

func TestMountType(t *testing.T) {
	const table = `30 22 0:40 / /home/local rw - xfs /dev/sdb1 rw
22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
31 22 0:41 / /home rw shared:7 master:2 - autofs systemd-1 rw
32 31 0:42 / /home rw - nfs4 server:/home rw
33 22 0:43 / /mnt/a\040-\040b rw - fuse.sshfs server: rw
`
	for dir, want := range map[string]string{
		"/var/lib":           "ext4",
		"/home":              "nfs4",
		"/home/tester/state": "nfs4",
		"/home/local/state":  "xfs",
		"/homes":             "ext4",
		"/mnt/a - b/state":   "fuse.sshfs",
	} {
		if got := mountType(table, dir); got != want {
			t.Errorf("%s is on %q, want %q", dir, got, want)
		}
	}
}
