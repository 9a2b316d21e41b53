package admit

import (
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Step is one thing for a runner to do: a [Take], [Update], [Check], [Hold], [Relay],
// [Start], [Interrupt], [Require], [Recover] or [Wait].
type Step interface{ step() }

// Take turns a due time into a run, which may be a skip already.
type Take struct {
	Entry  store.Entry
	Ledger policy.Ledger
	// Jitter is the most by which the run is to be put off.
	Jitter time.Duration
	// StandIn is the waiting run that the due time joins, if it does, as that is to be stored.
	StandIn *store.Entry
}

// Update stores a change to a run that has not started. That may be its skip.
type Update struct{ Entry store.Entry }

// Check looks at a run's conditions and reads its secrets, which can be slow.
type Check struct{ Run store.Key }

// Hold has a run wait for its conditions, or wait on.
type Hold struct {
	Entry store.Entry
	// Begins means that it was not waiting for them, and Save that the change is worth a write.
	Begins, Save bool
}

// Relay skips a run that has waited in vain, and leaves the wait to one for a later due time.
type Relay struct{ Skipped, Next store.Entry }

// Start starts a run. Unless it needs no store, that must first be decided again inside a transaction.
type Start struct{ Entry store.Entry }

// Interrupt tells a running run to stop.
type Interrupt struct {
	Run store.Key
	Why *policy.Refusal
}

// Require starts a service that a run requires or wants, and notes that in the run's Needs.
type Require struct {
	Entry   store.Entry
	Service string
}

// Recover records the running runs of another service, whose runner has died.
type Recover struct{ Service string }

// Wait is the answer when there is nothing to do just now.
type Wait struct {
	// For says what a run is waiting for. It is "" if none is, or only for a person.
	For string
	// Awaited lists the other services that it waits for, if it does. Required
	// means that it needs them to run, and not only to be idle.
	Awaited  []string
	Required bool
	// Unmet is the condition that one of those waits for in its turn, if it does.
	Unmet string
	// ForApply means that something is due, and waits for an apply to end.
	ForApply bool
	// NextLook is the time until the conditions are looked at again, if a run waits for them.
	NextLook time.Duration
}

func (Take) step()      {}
func (Update) step()    {}
func (Check) step()     {}
func (Hold) step()      {}
func (Relay) step()     {}
func (Start) step()     {}
func (Interrupt) step() {}
func (Require) step()   {}
func (Recover) step()   {}
func (Wait) step()      {}
