//go:build unix

package mounts

import "testing"

func TestOnlyAMountThatShouldBeThereIsMissed(t *testing.T) {
	const fstab = `
/dev/sda1 / ext4 defaults 0 1
/dev/sda2 none swap sw
# nas:/old /old nfs defaults
nas:/a /srv/data/ nfs _netdev,nofail 0 0
nas:/b /srv/my\040photos nfs
/dev/sdb1 /media/usb auto user,noauto
/dev/sdc1 /home ext4 defaults
/dev/sdd1 /home/big ext4 defaults
`
	const mounted = "/dev/sda1 / ext4 rw 0 0\n/dev/sdc1 /home ext4 rw 0 0\n"
	for dir, want := range map[string]string{
		"/":                   "",
		"/old":                "",
		"/srv/data":           "/srv/data",
		"/srv/data/deep/down": "/srv/data",
		"/srv/database":       "",
		"/srv/my photos/2027": "/srv/my photos",
		"/media/usb":          "",
		"/home/me":            "",
		"/home/big/me":        "/home/big",
	} {
		if got := firstUnmounted(wantedAbove(fstab, dir), mounted); got != want {
			t.Errorf("%s misses %q, want %q", dir, got, want)
		}
	}
}
