//go:build unix

package runner

import (
	"context"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

// manager is a scheduler that can be soft-rebooted, and whose every timer is stuck.
type manager struct {
	backends.Backend
	softReboot string
	byTimer    bool
	rearmed    int
}

func (m *manager) LastSoftReboot(context.Context) (string, time.Time, error) {
	return m.softReboot, time.Now(), nil
}

func (*manager) StuckTimers(_ context.Context, refs []backends.Ref) ([]backends.Ref, error) {
	return refs, nil
}

func (m *manager) Rearm(context.Context, []backends.Ref) error { m.rearmed++; return nil }
func (m *manager) WokenByTimer() bool                          { return m.byTimer }

// setClock is a clock that is off by an offset.
type setClock struct {
	queue.Clock
	offset time.Duration
}

func (c *setClock) Now() policy.Instant {
	now := c.Clock.Now()
	now.Wall = now.Wall.Add(c.offset)
	return now
}

func TestTimersAreRearmedOnlyIfTheClockMayHaveGoneBack(t *testing.T) {
	r := newRig(t, `service "job" { command = "true" }`)
	m, clock := &manager{}, &setClock{Clock: r.Clock}
	r.Backend, r.Clock = m, clock
	for _, wakeup := range []struct {
		name    string
		step    time.Duration
		byTimer bool
		want    int
	}{
		{name: "the first apply", byTimer: true},
		{name: "a queued run"},
		{name: "a step ahead", step: time.Hour},
		{name: "a step back", step: -time.Minute, want: 1},
		{name: "a queued run after that"},
		{name: "two steps that cancel out", byTimer: true, want: 1},
	} {
		clock.offset += wakeup.step
		m.byTimer, m.rearmed = wakeup.byTimer, 0
		WatchQueueOn(t.Context(), r.Queue, jobtest.Project, nil)
		if m.rearmed != wakeup.want {
			t.Errorf("%s re-arms %d times, want %d", wakeup.name, m.rearmed, wakeup.want)
		}
	}
}

func TestASoftRebootIsAStartup(t *testing.T) {
	r := newRig(t, `service "job" { command = "true" }`)
	m := &manager{softReboot: "before the first apply"}
	r.Backend = m
	f := &job.File{Project: jobtest.Project, Scope: backends.System}
	u := newQueueUnit(r.Queue, jobtest.Project, nil)

	boot := r.Startup(f).ID
	if first := u.startup(t.Context(), f); first != boot {
		t.Errorf("a runner took the startup for %q, and then the queue unit for %q", boot, first)
	}
	m.softReboot = "later"
	second := u.startup(t.Context(), f)
	if second == boot || u.startup(t.Context(), f) != second || r.Startup(f).ID != second {
		t.Errorf("after %q comes %q, and then %q", boot, second, r.Startup(f).ID)
	}
}
