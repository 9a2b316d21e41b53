package store

import (
	"os"
	"time"

	"github.com/gofrs/flock"
)

// To the scheduler a kick looks like a start by hand, which must run the job.
// So whoever kicks leaves word: a file with a recent time, which is locked while
// the kick is on its way.
const (
	kickFile = "kicked"
	kickLife = 30 * time.Second
)

// BeginKick leaves word that svcplan itself is about to start the runner. Call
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

// TakeKick reports whether svcplan has kicked the runner of late. It strikes the
// word out, unless a kick that may yet start another runner is on its way.
func (d Dir) TakeKick() bool {
	info, err := os.Stat(d.path(kickFile))
	if err != nil {
		return false
	}
	lock := flock.New(d.path(kickFile))
	defer lock.Close()
	if quiet, _ := lock.TryLock(); !quiet {
		return true
	}
	struck := time.Unix(1, 0)
	if !info.ModTime().Equal(struck) {
		_ = os.Chtimes(d.path(kickFile), time.Time{}, struck)
	}
	return time.Since(info.ModTime()).Abs() < kickLife
}
