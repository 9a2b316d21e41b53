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

func add(t *testing.T, s *Store, id string, request Request) *Run {
	t.Helper()
	run := &Run{Ref: ref(id), Request: request, QueuedAt: time.Now()}
	must(t, s.Add(run, 1000))
	return run
}

func claim(t *testing.T, s *Store, run *Run, needs Requirements) *Blocker {
	t.Helper()
	run.StartedAt = time.Now()
	blocker, err := s.Claim(run, needs)
	must(t, err)
	return blocker
}

func finish(t *testing.T, s *Store, run *Run) {
	t.Helper()
	run.End(Result{Outcome: Success}, time.Now())
	must(t, s.Finish(run, 0, nil))
}

func TestCallersTakeTurnsThenPriorityThenAge(t *testing.T) {
	s := newStore(t)
	for _, request := range []Request{
		{Caller: "a", Priority: "normal", Args: []string{"a1"}},
		{Caller: "a", Priority: "normal", Args: []string{"a2"}},
		{Caller: "a", Priority: "high", Args: []string{"a3"}},
		{Caller: "b", Priority: "low", Args: []string{"b1"}},
		{Caller: "b", Priority: "low", Args: []string{"b2"}},
	} {
		add(t, s, "job", request)
	}
	var order []string
	for range 5 {
		run, err := s.Next(ref("job"))
		must(t, err)
		claim(t, s, run, Requirements{})
		finish(t, s, run)
		order = append(order, run.Args...)
	}
	if want := []string{"a3", "b1", "a1", "b2", "a2"}; !slices.Equal(order, want) {
		t.Errorf("got %v, want %v", order, want)
	}
}

func TestALanesPlaceGoesToWhoeverIsWaitingAndAlive(t *testing.T) {
	s := newStore(t)
	dead := ""
	needs := Requirements{Lane: "l", LaneSize: 1, Alive: func(ref backends.Ref) bool { return ref.Service != dead }}
	first := add(t, s, "a", Request{Caller: "a"})
	second := add(t, s, "a", Request{Caller: "a"})
	other := add(t, s, "b", Request{Caller: "b"})
	if claim(t, s, first, needs) != nil {
		t.Fatal("an empty lane was refused")
	}
	blocker := claim(t, s, other, needs)
	if blocker == nil || !slices.Equal(blocker.Holders, []backends.Ref{ref("a")}) {
		t.Fatalf("a full lane gave %+v", blocker)
	}
	finish(t, s, first)
	if claim(t, s, second, needs) == nil {
		t.Fatal("a took b's turn")
	}
	dead = "b"
	if claim(t, s, second, needs) != nil {
		t.Fatal("a dead runner kept its turn")
	}
}

func TestARunIsClaimedOrCancelledNeverBoth(t *testing.T) {
	s := newStore(t)
	started, cancelled := add(t, s, "a", Request{}), add(t, s, "a", Request{})
	stale := *started
	claim(t, s, started, Requirements{})
	finish(t, s, cancelled)
	_, again := s.Claim(started, Requirements{})
	_, late := s.Claim(cancelled, Requirements{})
	for i, err := range []error{again, late, s.Finish(&stale, 0, nil)} {
		if !errors.Is(err, ErrGone) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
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

func TestADueTimeIsQueuedOnce(t *testing.T) {
	s := newStore(t)
	request := Request{Cause: BySchedule, Due: time.Unix(1e9, 0)}
	if a, b := add(t, s, "a", request), add(t, s, "a", request); a.ID != b.ID {
		t.Errorf("got runs %s and %s", a.ID, b.ID)
	}
}

func recordRun(t *testing.T, s *Store, id string, at time.Time, result Result) *Run {
	t.Helper()
	run := &Run{Ref: ref(id), QueuedAt: at}
	run.End(result, at)
	must(t, s.Record(run, 24*time.Hour, nil))
	return run
}

func TestRepeatedSkipsAreFolded(t *testing.T) {
	s := newStore(t)
	paused := Result{Outcome: Skipped, Reason: policy.Paused}
	first := recordRun(t, s, "a", time.Now(), paused)
	for _, result := range []Result{paused, paused, {Outcome: Success}, paused} {
		recordRun(t, s, "a", time.Now(), result)
	}
	history, err := s.History(Filter{})
	must(t, err)
	if len(history) != 3 || history[2].Repeats != 2 {
		t.Fatalf("got %+v", history)
	}
	if found, err := s.Refresh(first); err != nil || found.ID != history[2].ID {
		t.Errorf("a folded run was refreshed as %+v, %v", found, err)
	}
}

func TestOldRunsAreSweptAndStillCounted(t *testing.T) {
	s := newStore(t)
	now := time.Now()
	recordRun(t, s, "removed", now.Add(-49*time.Hour), Result{Outcome: Success})
	recordRun(t, s, "a", now.Add(-48*time.Hour), Result{Outcome: Failed, Seconds: 64})
	must(t, s.write(unsynced, func(q querier) error {
		return q.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
			INSERT INTO history SELECT 'p/a', ? + i, 'success', '{}' FROM n`, maxHistory, IDAt(now.Add(-time.Hour)))
	}))
	for range sweepEvery - 1 {
		recordRun(t, s, "a", now, Result{Outcome: Success, Seconds: 128})
	}
	history, err := s.History(Filter{})
	must(t, err)
	isOld := func(r *Run) bool { return r.Service == "removed" || r.Outcome == Failed }
	if len(history) > maxHistory || slices.ContainsFunc(history, isOld) {
		t.Errorf("%d runs are left, or old ones among them", len(history))
	}
	summary, err := s.Summary(ref("a"))
	must(t, err)
	got := summary.Totals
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
			err := reopen(t, s.path).Add(&Run{Ref: ref("a"), QueuedAt: time.Now()}, 15)
			if err != nil && !errors.Is(err, ErrFull) {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if queued, err := s.Queue("p"); err != nil || len(queued) != 15 {
		t.Errorf("%d were queued, %v", len(queued), err)
	}
}

func TestALockedStoreIsGivenUpOn(t *testing.T) {
	s := newStore(t)
	add(t, s, "a", Request{})
	must(t, querier{s.conn}.exec("BEGIN IMMEDIATE"))
	other := reopen(t, s.path)
	other.BusyTimeout = 0
	if err := other.Add(&Run{Ref: ref("a")}, 9); err == nil {
		t.Error("it wrote through the lock")
	}
	must(t, querier{s.conn}.exec("COMMIT"))
	add(t, other, "a", Request{})
}

func TestCheck(t *testing.T) {
	s := newStore(t)
	must(t, errors.Join(Check(s.path), s.Forget(ref("a"))))
	if _, err := os.Stat(s.path); err == nil {
		t.Error("checking created the store")
	}
	must(t, s.write(unsynced, func(q querier) error { return q.exec("PRAGMA user_version = 99") }))
	s.Close()
	if err := CheckFormat(s.path); !errors.Is(err, problem.ErrTooNew) {
		t.Errorf("a later format gave %v", err)
	}
	left, _ := filepath.Glob(s.path + "-*")
	for _, path := range left {
		must(t, os.Remove(path))
	}
	must(t, os.WriteFile(s.path, []byte("this is not a database, whatever its name"), 0o600))
	if err := Check(s.path); !errors.Is(err, problem.ErrCorrupt) || CheckFormat(s.path) != nil {
		t.Errorf("garbage gave %v", err)
	}
}
