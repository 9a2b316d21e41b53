package queue

import (
	"context"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Chore is work that a project's queue unit does besides starting runners. It is asked
// for by a wake file of that name, which no service can have.
type Chore string

// The chores.
const (
	// CheckChore looks for trouble, and reports it.
	CheckChore Chore = "_check"
	// OutboxChore tries the stored alerts.
	OutboxChore Chore = "_outbox"
	// TestChore answers the tests that were left for the queue unit.
	TestChore Chore = "_test"
	// MetricsChore writes the metrics file for a runner in a sandbox.
	MetricsChore Chore = "_metrics"
)

func (c Chore) known() bool {
	return slices.Contains([]Chore{CheckChore, OutboxChore, TestChore, MetricsChore}, c)
}

// ChoreRequest returns what holds the wake file of a chore.
func (q *Queue) ChoreRequest(project string, chore Chore) store.Dir {
	return q.Dir(backends.Ref{Project: project, Service: string(chore)})
}

// Ask has the queue unit do a chore, and does not wait for that.
func (q *Queue) Ask(ctx context.Context, project string, chore Chore) error {
	if err := q.ChoreRequest(project, chore).SetWakeRequested(true); err != nil {
		return err
	}
	_ = q.Kick(ctx, UnitOf(project)) // not every scheduler watches the wake folder closely
	return nil
}
