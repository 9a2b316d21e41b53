package store

import (
	"cmp"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
)

const (
	// maxHistory is how many ended runs of one service the history holds at most.
	maxHistory = 10_000
	// trimEvery is how many runs pass between looks at that.
	trimEvery = 64
)

// Archive adds an ended run to the history, and to its service's summary, which the caller stores.
func Archive(tx Tx, run Run, summary *Summary) {
	count := summary.Add(&run)
	latest := tx.History(Filter{Project: run.Project, Service: run.Service, Limit: 1})
	if len(latest) > 0 && latest[0].ID < run.ID && run.repeatsSkip(latest[0]) {
		run.fold(latest[0])
		tx.DeleteHistory(run.Ref, latest[0].ID)
	}
	tx.PutHistory(&run)
	if count%trimEvery == 0 {
		tx.Trim(run.Ref, maxHistory-trimEvery)
	}
}

// repeatsSkip reports whether both runs are the same skip. Arguments are work that
// somebody may want to hand in again, so a run that has any is never the same.
func (r *Run) repeatsSkip(earlier *Run) bool {
	skips := r.Outcome == Skipped && earlier.Outcome == Skipped
	sameReason := r.Reason == earlier.Reason && r.Detail == earlier.Detail
	sameRequest := r.Cause == earlier.Cause && r.Event == earlier.Event && len(r.Args)+len(earlier.Args) == 0
	return skips && sameReason && sameRequest
}

// fold has the run's record stand for an earlier one too.
func (r *Run) fold(earlier *Run) {
	r.Repeats += earlier.Repeats + 1
	r.First = cmp.Or(earlier.First, earlier.ID)
}

// Ages is how old a project's history is sure to be. It counts the time that the
// machine was seen to be up, so that a wrong clock cannot make a record look old.
type Ages struct {
	// At is when Marks were last brought up to date.
	At policy.Instant `json:"at"`
	// Marks are ordered by id, and so from the oldest on.
	Marks []AgeMark `json:"marks"`
}

// AgeMark says that the runs up to an id are at least Age old. It was begun Open ago.
type AgeMark struct {
	UpTo ID            `json:"up_to"`
	Age  time.Duration `json:"age"`
	Open time.Duration `json:"open"`
}

// Advance notes that the runs up to last exist by now. It returns the id up to which
// they are older than retention, or 0 if no more are. That is late by an eighth at most.
func (a Ages) Advance(now policy.Instant, last ID, retention time.Duration) (next Ages, expired ID) {
	next.At = now
	elapsed := now.Since(a.At)
	for _, mark := range a.Marks {
		mark.Age += elapsed
		mark.Open += elapsed
		if mark.Age >= retention {
			expired = mark.UpTo
		} else {
			next.Marks = append(next.Marks, mark)
		}
	}
	if n := len(next.Marks); n > 0 && next.Marks[n-1].Open < retention/8 {
		next.Marks[n-1].UpTo, next.Marks[n-1].Age = last, 0
	} else {
		next.Marks = append(next.Marks, AgeMark{UpTo: last})
	}
	return next, expired
}
