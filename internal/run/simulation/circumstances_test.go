package simulation

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

type absence struct {
	from   time.Time
	length time.Duration
}

// away is told that the machine is about to sleep, or to be off.
func (j *judge) away(d time.Duration) { j.absences = append(j.absences, absence{j.real, d}) }

// awakeSince returns for how long the machine has been running since a true time.
func (j *judge) awakeSince(since time.Time) time.Duration {
	const mayCount = time.Minute // of a sleep that begins in the middle of a look
	awake := j.real.Sub(since)
	for _, a := range j.absences {
		if !a.from.Before(since) {
			awake -= max(a.length-mayCount, 0)
		}
	}
	return awake
}

// waitWasFull judges a skip for a condition: the run must have had its wait, with the machine awake.
func (j *judge) waitWasFull(run *store.Run) {
	f := j.config.file(run.Service)
	// A due time that meets a run in progress is skipped anyway.
	mayOverlap := run.Cause == store.BySchedule && run.WaitedSeconds == 0
	if f == nil || run.Reason != policy.Condition || mayOverlap || j.clockWasWrong {
		return
	}
	if awake := j.awakeSince(run.RequestedAt()); awake < f.Service.ConditionWait() {
		j.failf("%s was skipped after a wait of only %s", describe(run), awake)
	}
}

// expectRerun judges the record of a run that was cut short: its rerun is in the same commit.
func (j *judge) expectRerun(run *store.Run, tx *observedTx) {
	f, w := j.config.file(run.Service), j.of(run.Service)
	cutShort := !run.StartedAt.IsZero() && (run.Reason == policy.Lost || run.Unintended)
	excused := w.everHeld || w.forgot || j.replacedAt > 0 || run.Repeats > 0 || run.Cause == ""
	if f == nil || !f.Service.Reruns() || !cutShort || excused || run.Cause == store.ByRerun {
		return
	}
	repeatsIt := func(other store.Run) bool { return other.RerunOf == run.ID && slices.Equal(other.Args, run.Args) }
	if !slices.ContainsFunc(tx.queued, repeatsIt) {
		j.failf("%s was cut short, and has no rerun", describe(run))
	}
}

// rerunIsCalledFor judges the start of a rerun.
func (j *judge) rerunIsCalledFor(f *job.File, l *launch) {
	rerun := &l.run
	if rerun.Cause != store.ByRerun || j.of(rerun.Service).forgot {
		return
	}
	if !f.Service.Reruns() {
		j.failf("%s was not asked for", describe(rerun))
	}
	var cut *launch
	for _, earlier := range j.launches {
		switch run := &earlier.run; {
		case run.Service != rerun.Service:
		case run.ID == rerun.RerunOf:
			cut = earlier
		case run.RerunOf == rerun.RerunOf:
			j.failf("%s started twice", describe(rerun))
		}
	}
	if cut == nil {
		return // its runner died between the claim and the start
	}
	latest := j.of(rerun.Service).latest
	caughtUp := latest.run.Cause == store.BySchedule && latest.began > cut.ended
	switch {
	case cut.run.Cause == store.ByRerun:
		j.failf("%s repeats a rerun", describe(rerun))
	case cut.ended == 0:
		j.failf("%s started beside the run that it repeats", describe(rerun))
	case !slices.Equal(cut.run.Args, rerun.Args) || cut.run.Event != rerun.Event:
		j.failf("%s is not the same work as %s", describe(rerun), describe(&cut.run))
	case caughtUp && len(rerun.Args) == 0 && rerun.Event == "":
		j.failf("%s started after a catch-up", describe(rerun))
	}
	for _, r := range j.records {
		if keyOf(&r.Run) == keyOf(&cut.run) && r.Reason != policy.Lost && !r.Unintended && j.replacedAt == 0 {
			j.failf("%s repeats a run that was %s", describe(rerun), r.Describe())
		}
	}
}
