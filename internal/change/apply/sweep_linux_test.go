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
  command = ["/bin/true", bundle("old")]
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
  command = ["/bin/true", bundle("new")]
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
// timer, restarts a daemon, rotates a secret, installs a bundle and backs up a hand edit.
type sweep struct {
	*testMachine
	from, to *plan.Goal
	units    []backends.Unit
	old, new map[string]string
	// schedulerOnly saves time where another scheduler's sweep has the same file faults.
	schedulerOnly bool
}

func newSweep(t *testing.T, rig *backendtest.Rig) *sweep {
	s := &sweep{testMachine: newTestMachine(t, rig)}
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

// try applies through a fault injector, and returns the injector with the apply's error.
func (s *sweep) try(kind faultKind, point int) (*faultInjector, error) {
	ctx, cancel := context.WithCancel(s.t.Context())
	defer cancel()
	injector := &faultInjector{kind: kind, point: point, cancel: cancel, schedulerOnly: s.schedulerOnly}
	_, err := s.applier(injector).Apply(ctx, s.to, Unreviewed)
	return injector, err
}

func (s *sweep) unsettled() bool {
	folder := s.applier(nil).folder("demo")
	return atomicfile.Exists(folder.Journal()) || atomicfile.Exists(folder.Committed())
}

// recover reboots the machine if it lost power, and has that or else a repair settle the apply.
func (s *sweep) recover(injector *faultInjector) {
	if injector.kind == powerCut {
		injector.losePower(rand.New(rand.NewPCG(1, uint64(injector.point))))
		s.Reboot()
	}
	if s.unsettled() {
		found, err := plan.FindDrift(s.t.Context(), s.machine(s.Config.Exec), "demo")
		reported := len(found.Drift) == 1 && strings.Contains(found.Drift[0].Detail, "interrupted")
		if err != nil || !reported {
			s.t.Fatalf("%s: drift does not report the interrupted apply: %v, %v", injector.where(), found, err)
		}
		if injector.kind == powerCut {
			s.settleAtStartup(injector.where())
			return
		}
	}
	if _, err := s.applier(nil).Repair(s.t.Context(), []string{"demo"}); err != nil {
		s.t.Fatalf("%s: repair: %v", injector.where(), err)
	}
}

// settleAtStartup does what the runners do: the daemon's holds back, and is started anew afterwards.
func (s *sweep) settleAtStartup(where string) {
	ctx, a := s.t.Context(), s.applier(nil)
	daemon := backends.Ref{Project: "demo", Service: "daemon"}
	must(s.t, a.machine.Backend.Stop(ctx, daemon))
	if _, err := a.SettleAtStartup(ctx, "demo"); err != nil || s.unsettled() {
		s.t.Fatalf("%s: the startup has not settled the apply: %v", where, err)
	}
	must(s.t, a.machine.Backend.Kick(ctx, daemon))
}

// awaitOldOrNew waits for the machine to be wholly old or wholly new, and reports which.
// Only daemons that a reboot starts take any time.
func (s *sweep) awaitOldOrNew(where string) (isNew bool) {
	var got map[string]string
	oldOrNew := func() bool {
		got = s.snapshot(s.units)
		return maps.Equal(got, s.old) || maps.Equal(got, s.new)
	}
	if !testwait.InTime(oldOrNew) {
		s.t.Fatalf("%s: the machine is neither old nor new. Against old:\n%s", where, cmp.Diff(s.old, got))
	}
	return !maps.Equal(got, s.old)
}

func TestAnApplyIsNeverHalfDone(t *testing.T) {
	t.Parallel()
	for _, kind := range []faultKind{failsEarly, failsLate, interrupt, crash, powerCut} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
				s := newSweep(t, rig)
				s.schedulerOnly = (kind == failsLate || kind == interrupt) && rig.Name != "schtasks"
				s.everyPoint(kind, s.injectIntoApply)
			})
		})
	}
}

// everyPoint injects a fault at one call after another, or at a sample of them, until
// there are no more. inject returns how many calls it counted.
func (s *sweep) everyPoint(kind faultKind, inject func(kind faultKind, point int) (calls int)) {
	stride := 12
	if s.schedulerOnly {
		stride = 4 // there are only a dozen
	}
	var tried, points int
	for i := range sample.Indexes(s.t.Name(), stride) {
		point := i + 1
		points = inject(kind, point)
		if points < point {
			break
		}
		tried++
	}
	s.t.Logf("%s, %s: tried %d of %d fault points", s.Name, kind, tried, points)
	minPoints := 20
	if s.schedulerOnly {
		minPoints = 5
	}
	if points < minPoints {
		s.t.Error("too few calls were counted")
	}
}

// injectIntoApply checks that a fault at one point, if the apply gets that far, leaves
// the machine wholly old or wholly new.
func (s *sweep) injectIntoApply(kind faultKind, point int) (calls int) {
	injector, err := s.try(kind, point)
	if !injector.injected() {
		must(s.t, err)
		return len(injector.calls)
	}
	died := kind.kills()
	failed := err != nil && !died
	if failed && s.unsettled() {
		s.t.Fatalf("%s: the apply did not undo itself: %v", injector.where(), err)
	}
	if died || s.unsettled() {
		s.recover(injector)
	}
	isNew := s.awaitOldOrNew(injector.where())
	if !died && isNew != (err == nil) {
		s.t.Fatalf("%s: the apply returned %v, yet the machine is new: %v", injector.where(), err, isNew)
	}
	if isNew {
		s.reset()
	}
	return len(injector.calls)
}

func TestRecoveryCanItselfBeInterrupted(t *testing.T) {
	t.Parallel()
	for _, kind := range []faultKind{failsEarly, powerCut} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
				s := newSweep(t, rig)
				s.schedulerOnly = rig.Name != "schtasks"
				s.everyPoint(kind, s.injectIntoRecovery)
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

func (s *sweep) injectIntoRecovery(kind faultKind, point int) (calls int) {
	s.crashAtCommit()
	injector := &faultInjector{kind: kind, point: point, schedulerOnly: s.schedulerOnly}
	_, err := s.applier(injector).Settle(s.t.Context(), "demo")
	if !injector.injected() {
		must(s.t, err)
		return len(injector.calls)
	}
	if err != nil && !strings.Contains(err.Error(), "What stands now:\n- ") {
		s.t.Fatalf("%s: a failed undo must say what stands, and said: %v", injector.where(), err)
	}
	s.recover(injector)
	if s.awaitOldOrNew(injector.where()) {
		s.t.Fatalf("%s: an apply that never committed took effect", injector.where())
	}
	return len(injector.calls)
}
