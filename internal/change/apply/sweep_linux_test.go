package apply

import (
	"context"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/sample"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

const (
	oldServices = `
service "changed" {
  command = ["/bin/true"]
  schedule { cron = "0 3 1 1 *" }
  secret "TOKEN" { from_env = "TOKEN" }
}
service "removed" {
  command = ["/bin/true"]
  schedule { cron = "0 4 1 1 *" }
}
service "daemon" {
  command = ["/bin/true"]
  env     = { VERSION = "old" }
  schedule { continuous = true }
}`
	newServices = `
service "changed" {
  command = ["/bin/true"]
  schedule { cron = "30 3 1 1 *" }
  secret "TOKEN" { from_env = "TOKEN" }
}
service "added" {
  command = ["/bin/true"]
  schedule { cron = "0 5 1 1 *" }
}
service "daemon" {
  command = ["/bin/true"]
  env     = { VERSION = "new" }
  schedule { continuous = true }
}`
)

// sweep is one apply, tried again and again: it creates, updates and deletes a
// timer, restarts a daemon, rotates a secret and backs up a hand edit.
type sweep struct {
	*world
	from, to *plan.Goal
	units    []backends.Unit
	old, new map[string]string
	// sparesFiles saves time where another scheduler's sweep has the same file faults.
	sparesFiles bool
}

func newSweep(t *testing.T, rig *backendtest.Rig) *sweep {
	s := &sweep{world: newWorld(t, rig)}
	s.from, s.to = s.goal(oldServices), s.goal(newServices)
	for _, service := range slices.Concat(s.from.Services, s.to.Services) {
		s.units = append(s.units, service.Unit)
	}
	s.reset()
	s.old = s.snapshot(s.units)
	s.apply(s.to)
	s.new = s.snapshot(s.units)
	s.reset()
	return s
}

func (s *sweep) reset() {
	s.apply(plan.Removal("demo", nil))
	folder := s.applier(nil).folder("demo")
	must(s.t, os.RemoveAll(folder.Dir))
	s.env["TOKEN"] = "old"
	s.apply(s.from)
	s.env["TOKEN"] = "new"
	content, err := os.ReadFile(folder.Job("changed"))
	must(s.t, err)
	must(s.t, os.WriteFile(folder.Job("changed"), append(content, '\n'), 0o600))
}

// try applies through a saboteur, and returns it with the apply's error.
func (s *sweep) try(what mishap, point int) (*saboteur, error) {
	ctx, cancel := context.WithCancel(s.t.Context())
	defer cancel()
	sab := &saboteur{mishap: what, point: point, cancel: cancel, sparesFiles: s.sparesFiles}
	_, err := s.applier(sab).Apply(ctx, s.to, Unreviewed)
	return sab, err
}

func (s *sweep) unsettled() bool {
	folder := s.applier(nil).folder("demo")
	return atomicfile.Exists(folder.Journal()) || atomicfile.Exists(folder.Committed())
}

// recover does what follows a mishap: the machine comes back, and is repaired.
func (s *sweep) recover(sab *saboteur) {
	if sab.mishap == powerCut {
		sab.losePower(rand.New(rand.NewPCG(1, uint64(sab.point))))
		s.Reboot()
	}
	if s.unsettled() {
		found, err := plan.FindDrift(s.t.Context(), s.machine(s.Config.Exec), "demo")
		if err != nil || len(found.Drift) != 1 || !strings.Contains(found.Drift[0].Detail, "interrupted") {
			s.t.Fatalf("%s: drift does not report the interrupted apply: %v, %v", sab.where(), found, err)
		}
	}
	if _, err := s.applier(nil).Repair(s.t.Context(), []string{"demo"}); err != nil {
		s.t.Fatalf("%s: repair: %v", sab.where(), err)
	}
}

// whole waits for the machine to be wholly old or wholly new, and reports which.
// Only daemons that a reboot starts take any time.
func (s *sweep) whole(where string) (isNew bool) {
	var got map[string]string
	if !testwait.InTime(func() bool {
		got = s.snapshot(s.units)
		return maps.Equal(got, s.old) || maps.Equal(got, s.new)
	}) {
		s.t.Fatalf("%s: the machine is neither old nor new. Against old:\n%s", where, cmp.Diff(s.old, got))
	}
	return !maps.Equal(got, s.old)
}

func TestAnApplyIsNeverHalfDone(t *testing.T) {
	t.Parallel()
	for _, what := range []mishap{refuses, failsLate, interrupt, crash, powerCut} {
		t.Run(string(what), func(t *testing.T) {
			t.Parallel()
			backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
				s := newSweep(t, rig)
				s.sparesFiles = (what == failsLate || what == interrupt) && rig.Name != "schtasks"
				s.everyPoint(what, s.strike)
			})
		})
	}
}

// everyPoint strikes at one call after another, or at a sample of them, until there
// are no more. strike returns how many calls it counted.
func (s *sweep) everyPoint(what mishap, strike func(what mishap, point int) (calls int)) {
	stride := 12
	if s.sparesFiles {
		stride = 4 // there are only a dozen
	}
	var tried, points int
	for i := range sample.Indexes(s.t, stride) {
		point := i + 1
		if points = strike(what, point); points < point {
			break
		}
		tried++
	}
	s.t.Logf("%s, %s: tried %d of %d fault points", s.Name, what, tried, points)
	if points < 5 || points < 20 && !s.sparesFiles {
		s.t.Error("too few calls were counted")
	}
}

// strike checks the promise for one point, if the apply gets that far.
func (s *sweep) strike(what mishap, point int) (calls int) {
	sab, err := s.try(what, point)
	if !sab.struck() {
		must(s.t, err)
		return len(sab.calls)
	}
	died := what == crash || what == powerCut
	if err != nil && !died && s.unsettled() {
		s.t.Fatalf("%s: the apply did not undo itself: %v", sab.where(), err)
	}
	if died || s.unsettled() {
		s.recover(sab)
	}
	isNew := s.whole(sab.where())
	if !died && isNew != (err == nil) {
		s.t.Fatalf("%s: the apply returned %v, yet the machine is new: %v", sab.where(), err, isNew)
	}
	if isNew {
		s.reset()
	}
	return len(sab.calls)
}

func TestRecoveryCanItselfBeInterrupted(t *testing.T) {
	t.Parallel()
	for _, what := range []mishap{refuses, powerCut} {
		t.Run(string(what), func(t *testing.T) {
			t.Parallel()
			backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
				s := newSweep(t, rig)
				s.sparesFiles = rig.Name != "schtasks"
				s.everyPoint(what, s.strikeRecovery)
			})
		})
	}
}

// dieAtCommit is a disk on which the process dies with all done but the commit.
type dieAtCommit struct{ atomicfile.OS }

func (d dieAtCommit) Rename(from, to string) error {
	if strings.HasSuffix(to, "committed.json") {
		panic(errInjected)
	}
	return d.OS.Rename(from, to)
}

func (s *sweep) crashAtCommit() {
	defer func() {
		if recover() == nil {
			s.t.Fatal("the apply did not reach its commit")
		}
	}()
	a := s.applier(nil)
	a.fsys = dieAtCommit{}
	_, _ = a.Apply(s.t.Context(), s.to, Unreviewed)
}

func (s *sweep) strikeRecovery(what mishap, point int) (calls int) {
	s.crashAtCommit()
	sab := &saboteur{mishap: what, point: point, sparesFiles: s.sparesFiles}
	_, err := s.applier(sab).Settle(s.t.Context(), "demo")
	if !sab.struck() {
		must(s.t, err)
		return len(sab.calls)
	}
	if err != nil && !strings.Contains(err.Error(), "What stands now:\n- ") {
		s.t.Fatalf("%s: a failed undo must say what stands, and said: %v", sab.where(), err)
	}
	s.recover(sab)
	if s.whole(sab.where()) {
		s.t.Fatalf("%s: an apply that never committed took effect", sab.where())
	}
	return len(sab.calls)
}
