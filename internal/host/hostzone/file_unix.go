//go:build !windows

package hostzone

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"
)

var host = &zoneFile{path: "/etc/localtime"}

// zoneFile is a zone's file, or a link to one, and what it last held.
type zoneFile struct {
	path string

	mu   sync.Mutex
	info fs.FileInfo
	zone *time.Location
}

func (f *zoneFile) current() *time.Location {
	f.mu.Lock()
	defer f.mu.Unlock()
	// Any other failure, such as a lack of descriptors, is no change of zone.
	if err := f.refresh(); errors.Is(err, fs.ErrNotExist) {
		f.info, f.zone = nil, nil
	}
	return cmp.Or(f.zone, time.UTC)
}

func (f *zoneFile) refresh() error {
	info, err := os.Stat(f.path)
	if err != nil || unchanged(f.info, info) {
		return err
	}
	data, err := os.ReadFile(f.path)
	if err != nil {
		return err
	}
	f.info = info
	if f.zone, err = time.LoadLocationFromTZData(localName, data); err != nil {
		f.zone = time.UTC // as the C library, and so the scheduler, has it
	}
	return nil
}

func unchanged(before, now fs.FileInfo) bool {
	if before == nil || !os.SameFile(before, now) {
		return false
	}
	return before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
}
