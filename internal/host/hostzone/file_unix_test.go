//go:build !windows

package hostzone

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestTheZoneFollowsItsFile(t *testing.T) {
	t.Setenv("TZ", "America/Denver")
	f := &zoneFile{path: filepath.Join(t.TempDir(), "localtime")}
	link := func(name string) error { return os.Symlink("/usr/share/zoneinfo/"+name, f.path) }
	write := func(name string) error {
		data, err := os.ReadFile("/usr/share/zoneinfo/" + name)
		return errors.Join(err, os.WriteFile(f.path, data, 0o600))
	}
	expect := func(what, offset string, errs ...error) {
		t.Helper()
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
		zone := f.current()
		if got := time.Date(2024, 1, 1, 0, 0, 0, 0, zone).Format("-07:00"); got != offset {
			t.Errorf("%s: the offset is %s, want %s", what, got, offset)
		}
		if f.current() != zone {
			t.Errorf("%s: the zone was loaded twice", what)
		}
	}
	expect("no file", "+00:00")
	expect("a link", "+09:00", link("Asia/Tokyo"))
	expect("another link", "+01:00", os.Remove(f.path), link("Europe/Berlin"))
	expect("removed", "+00:00", os.Remove(f.path))
	expect("a copy", "+05:30", write("Asia/Kolkata"))
	expect("overwritten", "+01:00", write("Europe/Berlin"))
	expect("damaged", "+00:00", os.WriteFile(f.path, []byte("no zone"), 0o600))
}
