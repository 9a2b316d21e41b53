package queue

import (
	"cmp"
	"context"
	"errors"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Amend changes a service's summary.
func (q *Queue) Amend(ctx context.Context, f *job.File, edit func(*store.Summary)) error {
	return q.update(ctx, store.Mode{Synced: true}, f.Project, func(c *change) error {
		_, err := c.amend(f, q.account(f.Ref()), edit)
		return err
	})
}

// Pause holds a service's runs back, and returns the pause and whether it is new. An empty
// reason keeps the one that there is. If the store fails, the run folder alone will do.
func (q *Queue) Pause(ctx context.Context, f *job.File, reason string) (pause policy.Pause, isNew bool, err error) {
	from := func(old *policy.Pause) {
		pause, isNew = policy.Pause{Reason: "no reason was given", Since: q.Clock.Now().Wall}, old == nil
		if old != nil {
			pause = *old
		}
		pause.Reason = cmp.Or(reason, pause.Reason)
	}
	dir := q.Dir(f.Ref())
	before := dir.Pause()
	err = q.Amend(ctx, f, func(summary *store.Summary) {
		from(summary.Policy.Pause)
		summary.Policy.Pause = &pause
	})
	if err == nil || errors.Is(err, problem.ErrTooNew) {
		return pause, isNew, err
	}
	from(before)
	if failure := dir.SavePause(&pause); failure != nil {
		return pause, false, err
	}
	q.Warn(err)
	return pause, isNew, nil
}

// Resume lifts a service's pause, clears its failures, and sets its waiting runs going.
// It returns the state that it cleared.
func (q *Queue) Resume(ctx context.Context, f *job.File) (cleared policy.State, err error) {
	ref := f.Ref()
	// A failure that has yet to be recorded would pause it again.
	if _, err := q.RecoverIfNoRunner(ctx, ref); err != nil {
		return cleared, err
	}
	err = q.update(ctx, store.Mode{Synced: true}, f.Project, func(c *change) error {
		if waiting, _ := c.tx.Count(ref); waiting > 0 && !f.Service.Continuous() {
			c.wake(ref)
			c.woken = append(c.woken, ref)
		}
		_, err := c.amend(f, q.account(ref), func(summary *store.Summary) {
			cleared, summary.Policy = summary.Policy, policy.State{}
		})
		return err
	})
	return cleared, err
}

// Refusal returns why a service may start no run now, even if a stop were ended, or nil.
func (q *Queue) Refusal(f *job.File) *policy.Refusal {
	s, _, err := q.Snapshot(f, q.account(f.Ref()))
	q.Warn(err)
	s.Self.Stopped = false
	return s.Self.Refusal(s.Now.Wall, false)
}
