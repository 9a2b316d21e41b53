package report

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
)

// WriteMetrics replaces a state folder's part of a metrics_file by every service that reports
// to it. It gives up if another writer takes too long.
func WriteMetrics(state statedir.State, db *store.Store, path string) error {
	if path == "" {
		return nil
	}
	// Without the lock, a slow writer could replace newer figures with its own.
	lock := flock.New(filepath.Join(state.Dir, "metrics.lock"))
	if err := lockMetrics(lock); err != nil {
		return err
	}
	defer lock.Close()
	samples, err := samplesFor(state, db, path)
	if err != nil {
		return err
	}
	defer lockFolder(filepath.Dir(path))()
	old := readMetrics(path)
	text := merge(old, state.Dir, samples)
	if bytes.Equal(text, old) || len(old) == 0 && len(samples) == 0 {
		return nil
	}
	if err := account.WriteOutput(path, text, 0o644); err != nil {
		return fmt.Errorf("the metrics file %s was not updated: %w", path, err)
	}
	return nil
}

func samplesFor(state statedir.State, db *store.Store, path string) (samples []Sample, _ error) {
	summaries, err := db.Summaries()
	if err != nil {
		return nil, err
	}
	active, err := db.ActiveByService()
	if err != nil {
		return nil, err
	}
	findings := map[string]store.Findings{}
	for ref, summary := range summaries {
		if summary.MetricsFile != path {
			continue
		}
		if _, read := findings[ref.Project]; !read {
			unit := backends.Ref{Project: ref.Project, Service: backends.QueueKeeper}
			findings[ref.Project] = store.DirOn(store.OSDisk{}, state, unit).Findings()
		}
		sample := SampleOf(ref, summary, active[ref], time.Now())
		ailing := sample.Trouble && meantToRun(state, ref)
		sample.Trouble = ailing || slices.Contains(findings[ref.Project].Troubled, ref.Service)
		sample.NextDue = summary.NextDue
		samples = append(samples, sample)
	}
	slices.SortFunc(samples, func(a, b Sample) int { return strings.Compare(a.String(), b.String()) })
	return samples, nil
}

// meantToRun is false for a service that is stopped or disabled, whose past failures are no trouble.
func meantToRun(state statedir.State, ref backends.Ref) bool {
	f, err := job.Read(state.Project(ref.Project).Job(ref.Service))
	return err != nil || f.Service.Enabled && !store.DirOf(state, ref).Stopped()
}

// readMetrics returns nothing of what is no plain file, since the folder may be another account's.
func readMetrics(path string) []byte {
	const largest = 64 << 20
	file, err := process.OpenUntrusted(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	text, _ := io.ReadAll(io.LimitReader(file, largest)) // what is lost comes back with its next run
	return text
}

// lockFolder takes turns with the writers of other state folders. It does without where a folder
// cannot be locked, and does not wait for ever, since anybody who can read the folder can lock it.
func lockFolder(dir string) (unlock func()) {
	lock := flock.New(dir, flock.SetFlag(os.O_RDONLY))
	_ = lockMetrics(lock)
	return func() { lock.Close() }
}

func lockMetrics(lock *flock.Flock) (err error) {
	const patience = 2 * time.Second
	poll := backoff.Policy{First: 2 * time.Millisecond, Factor: 2, Max: 50 * time.Millisecond, Jitter: true}
	settled := poll.Until(patience, func() (locked bool) {
		locked, err = lock.TryLock()
		return locked || err != nil
	})
	if !settled {
		const format = "the metrics file was not updated: another process has held %s for %s; end it if it is stuck"
		return fmt.Errorf(format, lock.Path(), patience)
	}
	return err
}
