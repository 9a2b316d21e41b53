package store

import (
	"os"
	"time"

	"github.com/gofrs/flock"
)

// To the scheduler a kick looks like a start by hand, which must run the job.
// So whoever kicks leaves a marker: a file with a recent modification time, which
// is locked while the kick is on its way.
const (
	kickFile   = "kicked"
	kickExpiry = 30 * time.Second
)

// BeginKick records that svcplan itself is about to start the runner. Call
// done once the scheduler has taken the request.
func (d Dir) BeginKick() (done func()) {
	file, err := openOrCreate(d.path(kickFile), os.O_WRONLY)
	if err != nil {
		return func() {}
	}
	defer file.Close()
	lock := flock.New(d.path(kickFile))
	_ = lock.RLock()
	stamp := func() { _ = os.Chtimes(d.path(kickFile), time.Time{}, time.Now()) }
	stamp()
	return func() {
		stamp()
		lock.Close()
	}
}

// TakeKick reports whether svcplan has recently kicked the runner. It clears the
// marker, unless a kick that may yet start another runner is on its way.
func (d Dir) TakeKick() bool {
	info, err := os.Stat(d.path(kickFile))
	if err != nil {
		return false
	}
	lock := flock.New(d.path(kickFile))
	defer lock.Close()
	if locked, _ := lock.TryLock(); !locked {
		return true
	}
	cleared := time.Unix(1, 0)
	if !info.ModTime().Equal(cleared) {
		_ = os.Chtimes(d.path(kickFile), time.Time{}, cleared)
	}
	return time.Since(info.ModTime()).Abs() < kickExpiry
}
