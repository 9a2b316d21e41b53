package simulation

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// launched judges the start of a run by runner p. What changed after p last woke, it may not know yet.
func (j *judge) launched(p *process, f *job.File, run store.Run) *launch {
	l := &launch{run: run, zone: j.zone, began: j.steps}
	w := j.of(run.Service)
	j.atMostOnce(l)
	j.rerunIsCalledFor(f, l)
	j.brakesHold(p, f, l)
	j.dependenciesHold(p, f, l)
	if run.Cause == store.ByTrigger && len(run.Args) == 0 && !j.clockWasWrong {
		j.failf("%s was taken for a start by hand", describe(&run))
	}
	w.latest, w.startBy = l, time.Time{}
	j.launches = append(j.launches, l)
	return l
}

func (j *judge) atMostOnce(l *launch) {
	if j.of(l.run.Service).forgot {
		return
	}
	const minute = "2006-01-02 15:04:05.999999"
	for _, earlier := range j.launches {
		a, b := &earlier.run, &l.run
		scheduled := !a.Due.IsZero() && !b.Due.IsZero()
		daily := scheduled && j.config.period > time.Hour && !j.clockWasWrong
		sameArgs := len(a.Args) > 0 && slices.Equal(a.Args, b.Args)
		isRerun := b.RerunOf == a.ID
		switch {
		case a.Service != b.Service:
		case keyOf(a) == keyOf(b), sameArgs && !isRerun, scheduled && a.Due.Equal(b.Due):
			j.failf("%s started twice", describe(b))
		case daily && a.Due.Format(minute) == b.Due.Format(minute):
			j.failf("%s started twice on one day", describe(b))
		case scheduled && j.config.isDueOnce(a.Service):
			j.failf("%s is due once, and started twice", describe(b))
		}
	}
}

func (j *judge) brakesHold(p *process, f *job.File, l *launch) {
	svc, w := &f.Service, j.of(l.run.Service)
	required := l.run.Cause == store.ByDependency // which ends a stop
	if required {
		w.stoppedSince = 0
	}
	switch s := j.config.service(svc.ID); {
	case w.pausedSince > 0 && w.pausedSince < p.awakeSince:
		j.failf("%s started during a pause", describe(&l.run))
	case w.stoppedSince > 0 && w.stoppedSince < p.awakeSince && !j.isRequired(svc.ID):
		j.failf("%s started during a stop", describe(&l.run))
	case svc.Condition != nil && s.conditionFails && j.real.Sub(w.conditionChanged) > time.Minute && !j.sleptSince(p):
		j.failf("%s started although its condition had long failed", describe(&l.run))
	}
	instances, inLane := 1, 1
	for _, other := range j.jobs {
		if other.launch == nil {
			continue
		}
		run := &other.launch.run
		if run.Service == svc.ID {
			instances++
		}
		if run.Lane != "" {
			inLane++
		}
		if j.config.conflict(svc.ID, run.Service) {
			j.failf("%s started beside %s", describe(&l.run), run.Service)
		}
	}
	laneOverflows := svc.Concurrency.Lane != "" && inLane > f.LaneSize
	if laneOverflows || instances > svc.Concurrency.MaxInstances {
		j.failf("%s is number %d of its service, and %d in its lane", describe(&l.run), instances, inLane)
	}
}

// sleptSince reports whether the machine may have been suspended between a check and the start.
func (j *judge) sleptSince(p *process) bool { return j.suspendedAt >= p.awakeSince }

func (j *judge) isRequired(id string) bool {
	return slices.ContainsFunc(j.config.files, func(f *job.File) bool {
		return slices.Contains(f.Service.Requires, id) || slices.Contains(f.Service.Wants, id)
	})
}

func (j *judge) dependenciesHold(p *process, f *job.File, l *launch) {
	for _, id := range f.Service.DependsOn {
		latest := j.of(id).latest
		single := j.config.file(id).Service.Concurrency.MaxInstances == 1
		if latest == nil {
			j.failf("%s started, and %s has never run", describe(&l.run), id)
			continue
		}
		knownToHaveFailed := latest.seenToEnd && !latest.result.Outcome.Good() && latest.ended < p.awakeSince
		if single && knownToHaveFailed {
			j.failf("%s started after %s had failed", describe(&l.run), id)
		}
	}
	for _, id := range slices.Concat(f.Service.After, f.Service.DependsOn) {
		for _, other := range j.jobs {
			older := other.launch != nil && other.launch.began < j.acceptedAt(&l.run)
			if older && other.launch.run.Service == id {
				j.failf("%s did not wait for %s", describe(&l.run), id)
			}
		}
	}
	for _, id := range f.Service.Requires {
		ranSince := func(other *launch) bool {
			return other.run.Service == id && other.result.Outcome.Good() && !other.endedAt.Before(l.run.RequestedAt())
		}
		mayBeSkipped := j.config.file(id).Service.Condition != nil
		if !j.clockWasWrong && !mayBeSkipped && !slices.ContainsFunc(j.launches, ranSince) {
			j.failf("%s started without a good run of %s", describe(&l.run), id)
		}
	}
}

func (j *judge) acceptedAt(run *store.Run) (step int) {
	if accepted := j.accepted[keyOf(run)]; accepted != nil {
		return accepted.step
	}
	return 0
}

// outlasting are the causes of the runs that wait out a pause or a backoff.
var outlasting = []store.Cause{store.ByTrigger, store.ByEvent, store.ByRerun}

// committed judges what a transaction has queued and recorded.
func (j *judge) committed(tx *observedTx) {
	if tx.swept && j.real.Sub(start) < j.config.files[0].Retention.Std() {
		j.failf("the history was swept before its time")
	}
	for _, run := range tx.queued {
		if j.accepted[keyOf(&run)] == nil {
			j.accepted[keyOf(&run)] = &acceptance{run: run, step: j.steps, at: j.real}
		}
		// A due time that starts at once is still due until the account has it.
		accepted := j.accepted[keyOf(&run)]
		accepted.atOnce = accepted.atOnce || accepted.step == j.steps && run.Running()
	}
	for _, run := range tx.recorded {
		held := run.Reason == policy.Paused || run.Reason.Passes()
		queued := j.accepted[keyOf(&run)] != nil && slices.Contains(outlasting, run.Cause)
		if queued && held || run.Cause == store.ByEvent && run.Reason.Passes() {
			j.failf("%s was thrown away: %s", describe(&run), run.Describe())
		}
		if len(run.Args) > 0 && run.Repeats > 0 {
			j.failf("%s was folded with another", describe(&run))
		}
		j.waitWasFull(&run)
		j.expectRerun(&run, tx)
		j.records = append(j.records, record{run, j.steps})
	}
}

// woken expects a run of a job with no brake, whatever is wrong with the store.
func (j *judge) woken(f *job.File) {
	svc, w := &f.Service, j.of(f.Service.ID)
	related := len(svc.Requires)+len(svc.Wants)+len(svc.After)+len(svc.DependsOn)+len(svc.Conflicts) > 0
	conflictsWith := func(other *service) bool { return j.config.conflict(svc.ID, other.id) }
	conflicts := slices.ContainsFunc(j.config.services, conflictsWith)
	braked := related || conflicts || svc.Concurrency.Lane != "" || svc.Condition != nil || svc.Schedule[0].Jitter > 0
	busy := j.unit(svc.ID) != nil || slices.ContainsFunc(j.processes, func(p *process) bool { return p.unit == "" })
	due := j.config.times(svc.ID, j.zone).Prev(j.wall())
	if tooLate := j.wall().Sub(due) > svc.Schedule[0].CatchUpWindow.Std(); tooLate {
		return
	}
	if !braked && !busy && !w.everHeld && !w.everFailed && !j.clockChanged {
		w.startBy = j.real.Add(2 * time.Second)
	}
}

func (j *judge) tick() {
	for _, s := range j.config.services {
		if by := j.of(s.id).startBy; !by.IsZero() && j.real.After(by) {
			j.failf("%s has no brake, and did not start when it was due", s.id)
		}
	}
}
