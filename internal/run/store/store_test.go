package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T) *Store {
	dir := filepath.Join(t.TempDir(), "odd #name %41")
	must(t, os.Mkdir(dir, 0o700))
	return reopen(t, filepath.Join(dir, "runs.db"))
}

func reopen(t *testing.T, path string) *Store {
	s := At(path)
	t.Cleanup(s.Close)
	return s
}

func ref(id string) backends.Ref { return backends.Ref{Project: "p", Service: id} }

func (s *Store) sqlite() *sqliteDB { return s.Database.(*sqliteDB) }

func write(s *Store, f func(*sqlTx)) error {
	return s.Transact(Mode{Write: true}, func(tx Tx) error {
		f(tx.(*sqlTx))
		return nil
	})
}

func add(t *testing.T, s *Store, id string, request Request) *Run {
	t.Helper()
	run := &Run{Ref: ref(id), Request: request, QueuedAt: time.Now()}
	must(t, write(s, func(tx *sqlTx) {
		run.ID = tx.LastID() + 1
		tx.PutRow(Row{Run: run})
	}))
	return run
}

func TestArgumentsSurviveByteForByte(t *testing.T) {
	s := newStore(t)
	want := []string{"", "caf\xe9", "a\nb", ""}
	run, err := s.Find(add(t, s, "a", Request{Args: want}).ID)
	must(t, err)
	if !slices.Equal(run.Args, want) {
		t.Errorf("got %q", run.Args)
	}
}

func recordRun(t *testing.T, s *Store, id string, request Request, result Result) *Run {
	t.Helper()
	run := &Run{Ref: ref(id), Request: request}
	run.End(result, time.Now())
	must(t, write(s, func(tx *sqlTx) {
		run.ID = tx.LastID() + 1
		summary, _ := tx.Summary(run.Ref)
		Archive(tx, *run, &summary)
		tx.PutSummary(run.Ref, summary)
	}))
	return run
}

func TestRepeatedSkipsAreFolded(t *testing.T) {
	s := newStore(t)
	paused := Result{Outcome: Skipped, Reason: policy.Paused}
	first := recordRun(t, s, "a", Request{}, paused)
	for _, result := range []Result{paused, paused, {Outcome: Success}, paused} {
		recordRun(t, s, "a", Request{}, result)
	}
	history, err := s.History(Filter{})
	must(t, err)
	if len(history) != 3 || history[2].Repeats != 2 {
		t.Fatalf("got %+v", history)
	}
	found, err := Read(s, func(tx Tx) *Run { return Lookup(tx, first.Ref, first.ID) })
	if err != nil || found.ID != history[2].ID {
		t.Errorf("a folded run was found as %+v, %v", found, err)
	}
}

func TestSkipsOfDifferentWorkAreNotFolded(t *testing.T) {
	s := newStore(t)
	requests := []Request{{Args: []string{"x"}}, {Args: []string{"x"}}, {}, {Event: "a"}, {Event: "b"}}
	for _, request := range requests {
		recordRun(t, s, "a", request, Result{Outcome: Skipped, Reason: policy.Paused})
	}
	if history, err := s.History(Filter{}); len(history) != len(requests) {
		t.Errorf("%d records are left of %d, %v", len(history), len(requests), err)
	}
}

func TestHistoryAgesOnlyByTimeThatWasSeenToPass(t *testing.T) {
	const day, retention = 24 * time.Hour, 8 * 24 * time.Hour
	start := time.Unix(1_800_000_000, 0)
	var ages Ages
	for i, step := range []struct {
		boot         string
		wall, uptime time.Duration
		expired      ID
	}{
		{"a", 0, time.Hour, 0},
		{"a", 2 * day, 2*day + time.Hour, 0},
		{"a", 1000 * day, 3 * day, 0},   // the clock is stepped
		{"b", 2000 * day, time.Hour, 0}, // and is wrong after a boot
		{"c", 4 * day, time.Hour, 0},
		{"c", 10 * day, 6 * day, 1},
		{"c", 30 * day, 26 * day, 6},
	} {
		var expired ID
		now := policy.Instant{Wall: start.Add(step.wall), Boot: step.boot, Uptime: step.uptime}
		if ages, expired = ages.Advance(now, ID(i+1), retention); expired != step.expired {
			t.Errorf("at run %d, those up to %d have expired, want %d", i+1, expired, step.expired)
		}
	}
}

func TestOldRunsAreSweptAndStillCounted(t *testing.T) {
	s := newStore(t)
	recordRun(t, s, "removed", Request{}, Result{Outcome: Success})
	old := recordRun(t, s, "a", Request{}, Result{Outcome: Failed, Seconds: 64})
	must(t, write(s, func(tx *sqlTx) {
		tx.PutTurn(Pool(ref("a"), "lane"), "gone", int64(old.ID))
		tx.PutTurn(Pool(ref("a"), ""), "gone", int64(old.ID))
		tx.Sweep("p", old.ID)
		if left := len(tx.Turns(Pool(ref("a"), "lane"))) + len(tx.Turns(Pool(ref("a"), ""))); left > 0 {
			t.Errorf("%d old turns are left", left)
		}
		tx.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
			INSERT INTO history SELECT 'p/a', ? + i, 'success', '{}' FROM n`, maxHistory, old.ID)
	}))
	for range trimEvery - 1 {
		recordRun(t, s, "a", Request{}, Result{Outcome: Success, Seconds: 128})
	}
	history, err := s.History(Filter{})
	must(t, err)
	isOld := func(r *Run) bool { return r.Service == "removed" || r.Outcome == Failed }
	if len(history) > maxHistory || slices.ContainsFunc(history, isOld) {
		t.Errorf("%d runs are left, or old ones among them", len(history))
	}
	summaries, err := s.Summaries()
	must(t, err)
	got := summaries[ref("a")].Totals
	rangeKept := got.MinSeconds == 64 && got.MaxSeconds == 128
	meanKept := fmt.Sprintf("%.3f", got.MeanSeconds) == "127.000"
	if got.Failed != 1 {
		t.Errorf("%d failures are counted, want 1", got.Failed)
	}
	if !rangeKept || !meanKept {
		t.Errorf("the durations are wrong in %+v", got)
	}
}

func TestManyWritersShareANewStore(t *testing.T) {
	s := newStore(t)
	var writers sync.WaitGroup
	for range 20 {
		writers.Go(func() {
			err := write(reopen(t, s.sqlite().path), func(tx *sqlTx) {
				if waiting, _ := tx.Count(ref("a")); waiting < 15 {
					tx.PutRow(Row{Run: &Run{ID: tx.LastID() + 1, Ref: ref("a")}})
				}
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	queued, err := Read(s, func(tx Tx) []Row { return tx.Rows(Filter{Project: "p"}) })
	if err != nil || len(queued) != 15 {
		t.Errorf("%d were queued, %v", len(queued), err)
	}
}

func TestALockedStoreIsGivenUpOn(t *testing.T) {
	s := newStore(t)
	add(t, s, "a", Request{})
	holder := &sqlTx{conn: s.sqlite().conn}
	holder.exec("BEGIN IMMEDIATE")
	other := reopen(t, s.sqlite().path)
	other.sqlite().busyTimeout = 0
	if err := write(other, func(*sqlTx) {}); !errors.Is(err, ErrBusy) {
		t.Error("it wrote through the lock")
	}
	holder.exec("COMMIT")
	must(t, holder.err)
	add(t, other, "a", Request{})
}

func TestCheck(t *testing.T) {
	s := newStore(t)
	_, err := s.History(Filter{})
	must(t, errors.Join(err, Check(s.sqlite().path)))
	if _, err := os.Stat(s.sqlite().path); err == nil {
		t.Error("checking created the store")
	}
	must(t, write(s, func(tx *sqlTx) { tx.exec("PRAGMA user_version = 99") }))
	s.Close()
	if err := CheckFormat(s.sqlite().path); !errors.Is(err, problem.ErrTooNew) {
		t.Errorf("a later format gave %v", err)
	}
	left, _ := filepath.Glob(s.sqlite().path + "-*")
	for _, path := range left {
		must(t, os.Remove(path))
	}
	must(t, os.WriteFile(s.sqlite().path, []byte("this is not a database, whatever its name"), 0o600))
	if err := Check(s.sqlite().path); !errors.Is(err, problem.ErrCorrupt) || CheckFormat(s.sqlite().path) != nil {
		t.Errorf("garbage gave %v", err)
	}
}
