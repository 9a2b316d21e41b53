package policy

import (
	"cmp"
	"slices"

	"github.com/svcplan/svcplan/schema"
)

// Priority ranks runs; a higher one goes first.
type Priority int

// Priorities returns the names of the priorities, lowest first.
func Priorities() []string {
	return []string{schema.PriorityLow, schema.PriorityNormal, schema.PriorityHigh, schema.PriorityCritical}
}

// PriorityOf returns the rank of a name. An unknown one ranks as normal.
func PriorityOf(name string) Priority {
	if i := slices.Index(Priorities(), name); i >= 0 {
		return Priority(i)
	}
	return 1
}

// Ticket is a waiting run's claim to the next free place.
type Ticket struct {
	// Served grows with each place given out: it is the turn that the run's
	// caller last had, or zero.
	Served   int64
	Priority Priority
	// Number grows with each run that is queued.
	Number int64
}

// FairOrder sorts the caller served longest ago first, then by priority, then by age.
func FairOrder(a, b Ticket) int {
	return cmp.Or(
		cmp.Compare(a.Served, b.Served),
		cmp.Compare(b.Priority, a.Priority),
		cmp.Compare(a.Number, b.Number))
}

// CheckRoom refuses one more run of a service that has so many waiting or running.
func CheckRoom(c schema.Concurrency, active int) *Refusal {
	if active < max(c.MaxInstances, 1)+c.QueueMax {
		return nil
	}
	return Refuse(QueueFull, "its queue is full (queue_max is %d)", c.QueueMax)
}
