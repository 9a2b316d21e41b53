package doctor

import (
	"context"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// RetryStarts starts the runners of those of the services whose last start failed. That runs only what is due.
func RetryStarts(ctx context.Context, m *machine.Machine, services []manifest.Service) error {
	last, err := lastFailures(ctx, m, services)
	if err == nil {
		_, err = retry(ctx, m, withFailedStart(services, last))
	}
	return err
}

func withFailedStart(services []manifest.Service, last startFailures) []manifest.Service {
	return slices.DeleteFunc(slices.Clone(services), func(s manifest.Service) bool {
		failure, found := last[s.Unit.Ref]
		return !found || failure.Kind != backends.StartFailed
	})
}

// retry returns what has become of the new starts.
func retry(ctx context.Context, m *machine.Machine, services []manifest.Service) (startFailures, error) {
	trier, canTry := m.Backend.(backends.StartTrier)
	if !canTry || len(services) == 0 {
		return lastFailures(ctx, m, services)
	}
	q := queue.New(m.Disk(), nil, func(error) {})
	defer q.Close()
	var units []backends.Unit
	var kicks []func()
	for _, s := range services {
		units, kicks = append(units, s.Unit), append(kicks, q.Dir(s.Unit.Ref).BeginKick())
	}
	_ = trier.RetryStarts(ctx, units) // a refusal shows as a start that has failed again
	for _, done := range kicks {
		done()
	}
	failures, err := lastFailures(ctx, m, services)
	for _, unit := range units {
		switch failure, found := failures[unit.Ref]; {
		case !found || unit.KeepAlive || unit.Service == backends.QueueKeeper:
		case failure.Kind == backends.StartWaiting:
			// It may come after the sign of the kick has expired, and must not pass for a start by hand.
			q.Warn(q.Dir(unit.Ref).SetWakeRequested(true))
		default:
			q.Dir(unit.Ref).TakeKick() // no runner will, and the next start may be by hand
		}
	}
	return failures, err
}

// fixStarts starts again what failed to start, and the jobs that are overdue, since the
// scheduler may have forgotten why. It returns them, and the failures that are left.
func fixStarts(
	ctx context.Context, m *machine.Machine, services []manifest.Service, last startFailures,
) (again []manifest.Service, left startFailures, _ error) {
	q := queue.New(m.Disk(), nil, func(error) {})
	defer q.Close()
	again = withFailedStart(services, last)
	for _, s := range services {
		if _, explained := last[s.Unit.Ref]; explained || s.IsQueueUnit() || s.Unit.KeepAlive {
			continue
		}
		if f, err := q.Job(s.Unit.Ref); err == nil && !q.Dir(f.Ref()).Alive() && q.HasWork(f) {
			again = append(again, s)
		}
	}
	after, err := retry(ctx, m, again)
	left = startFailures{}
	maps.Copy(left, last)
	for _, s := range again {
		delete(left, s.Unit.Ref)
	}
	maps.Copy(left, after)
	return again, left, err
}
