package policy

import (
	"slices"
	"time"
)

// Spent records that a trigger which is due once has been dealt with. Spans would not do: they
// hold instants, and a change of the host's zone moves the trigger's to another.
type Spent struct {
	// At is the trigger's time as it was written, with its zone.
	At string `json:"at"`
	// Missed means that it was too late to run.
	Missed bool `json:"missed,omitempty"`
	// mistaken marks a miss that, by the clock as it is set now, has not happened.
	mistaken bool
}

func (t Trigger) isOnce() bool { return t.At != "" && t.Times != nil }

func (t Trigger) onceKey() string { return t.At + t.Timezone }

func (l Ledger) spentOn(key string) (_ Spent, found bool) {
	if i := slices.IndexFunc(l.Spent, func(s Spent) bool { return s.At == key }); i >= 0 {
		return l.Spent[i], true
	}
	return Spent{}, false
}

// spent returns the ledger with a trigger that is due once dealt with, less the records of triggers that have gone.
func (t Timetable) spent(l Ledger, trigger Trigger, missed bool) Ledger {
	kept := []Spent{{At: trigger.onceKey(), Missed: missed}}
	for _, s := range l.Spent {
		if _, exists := t.onceTrigger(s.At); exists && s.At != trigger.onceKey() {
			kept = append(kept, s)
		}
	}
	l.Spent = kept
	return l
}

func (t Timetable) onceTrigger(key string) (_ Trigger, exists bool) {
	for _, trigger := range t.Triggers {
		if trigger.isOnce() && trigger.onceKey() == key {
			return trigger, true
		}
	}
	return Trigger{}, false
}

// withMistakenMisses marks the misses that are not too late after all, or a clock that was briefly ahead
// would cost the only run. They stay on record, lest the store's own record of the miss be taken for a run.
func (t Timetable) withMistakenMisses(l Ledger, now time.Time) Ledger {
	l.Spent = slices.Clone(l.Spent)
	for i, s := range l.Spent {
		if trigger, exists := t.onceTrigger(s.At); exists && s.Missed {
			l.Spent[i].mistaken = trigger.Times.Prev(now.Add(-trigger.window())).IsZero()
		}
	}
	return l
}
