package simulation

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// aftermath ends the faults, and judges what the machine then does by itself.
func (j *judge) aftermath() {
	settle := max(3*j.config.period, 3*time.Hour)
	for _, phase := range []func(){
		j.endFaults,
		func() { j.run(settle, 0) },
		j.nothingWaits,
		// With the timers off, only the queue unit can find what the boot has left.
		func() { j.shutDown(); j.boot(); j.run(settle, 0) },
		j.nothingIsLeft,
		j.allIsRecorded,
		j.changesAreDealtWith,
		j.schedulesGoOn,
	} {
		if j.failure == "" {
			phase()
		}
	}
}

func (j *judge) endFaults() {
	j.disturbed()
	j.calm, j.timersOff = true, true
	j.disk.room, j.db.locked, j.clockError = plenty, false, 0
	j.repair(nil, 0)
	j.changed(nil)
	j.run(2*j.config.period+time.Minute, 0) // the commands and the runs in progress end
	for _, s := range j.config.services {
		s.conditionFails = false
		j.start(s)
		j.run(time.Minute, 0)
		// Only a pause needs a person.
		if j.mayBePaused(s.id) {
			j.resume(s)
		}
	}
}

func (j *judge) mayBePaused(id string) bool {
	pausedItself := func(l *launch) bool { return l.run.Service == id && l.result.Permanent }
	return j.of(id).everHeld || slices.ContainsFunc(j.launches, pausedItself)
}

// left returns the runs that the store and the accounts have yet to put in the history.
func (j *judge) left() (runs []store.Run) {
	j.command(func(_ *process, q *queue.Queue) {
		for _, s := range j.config.services {
			view, err := q.Read(ref(s.id), nil)
			if err != nil {
				j.failf("%v", err)
			}
			for _, entry := range view.Runs {
				runs = append(runs, entry.Run)
			}
		}
	})
	j.run(time.Second, 0)
	return runs
}

func (j *judge) nothingWaits() {
	for _, run := range j.left() {
		recent := j.wall().Sub(run.QueuedAt).Abs() < 10*time.Minute // a runner that is alive takes due times
		if run.Waiting() && !recent && !j.wakeRefused {
			j.failf("%s is still waiting", describe(&run))
		}
	}
}

func (j *judge) nothingIsLeft() {
	for _, run := range j.left() {
		j.failf("%s is still in the queue after a boot", describe(&run))
	}
	for _, p := range j.processes {
		j.failf("%s does not exit", p.unit)
	}
}

// recordOf returns the last record of a run, or the one that it may have been folded into.
func (j *judge) recordOf(run *store.Run, since int) (found *record, folded bool) {
	for i := range j.records {
		switch r := &j.records[i]; {
		case keyOf(&r.Run) == keyOf(run):
			found, folded = r, false
		case found == nil && r.Service == run.Service && r.Repeats > 0 && r.step > since:
			found, folded = r, true
		}
	}
	return found, folded
}

func (j *judge) allIsRecorded() {
	for _, accepted := range j.accepted {
		found, _ := j.recordOf(&accepted.run, accepted.step)
		if found == nil && !accepted.excused && !accepted.atOnce && !j.wasTakenAgain(accepted) {
			j.failf("%s was accepted, and has no record", describe(&accepted.run))
		}
	}
	for _, l := range j.launches {
		accepted := j.accepted[keyOf(&l.run)]
		excused := j.of(l.run.Service).forgot || accepted != nil && accepted.excused
		found, folded := j.recordOf(&l.run, l.began)
		switch {
		case excused:
		case found == nil:
			j.failf("%s ran, and has no record", describe(&l.run))
		case !folded && found.Repeats == 0 && found.Outcome != l.result.Outcome && found.Reason != policy.Lost:
			j.failf("%s is recorded as %s, and was %s", describe(&l.run), found.Describe(), l.result.Describe())
		}
	}
}

// wasTakenAgain reports whether the run's due time has a record under another run. After a power
// cut, a due time that the account lacks is still due, and a store that knew of it may be lost.
func (j *judge) wasTakenAgain(accepted *acceptance) bool {
	run := &accepted.run
	return run.Cause == store.BySchedule && slices.ContainsFunc(j.records, func(r record) bool {
		return r.Service == run.Service && r.Due.Equal(run.Due) && r.step > accepted.step
	})
}

// schedulesGoOn holds the services to their due times, however wrong the clock has been.
func (j *judge) schedulesGoOn() {
	booted := j.bootedAt
	for _, f := range j.config.files {
		j.dueTimeIsRecorded(f, booted.Add(-5*time.Minute), false)
	}
	j.timersOff = false
	j.run(2*j.config.period+time.Hour, 0)
	for _, f := range j.config.files {
		j.dueTimeIsRecorded(f, j.real.Add(-max(15*time.Minute, j.config.period/2)), true) // polls are slow here
	}
}

// hadItsTurn reports whether the date and time of a due time has a record under another zone.
func (j *judge) hadItsTurn(id string, due time.Time) bool {
	wall := due.In(j.zone).Format(time.DateTime)
	return slices.ContainsFunc(j.records, func(r record) bool {
		isSame := func(zone *time.Location) bool { return r.Due.In(zone).Format(time.DateTime) == wall }
		return r.Service == id && slices.ContainsFunc(zones, isSame)
	})
}

// dueTimeIsRecorded looks for the record of a service's last due time up to at, or of a later one.
func (j *judge) dueTimeIsRecorded(f *job.File, at time.Time, calm bool) {
	id := f.Service.ID
	times := j.config.times(id, j.zone)
	if times == nil || !f.Service.Enabled {
		return
	}
	due := times.Prev(at)
	s, once := j.config.service(id), f.Service.Schedule[0].At != ""
	i := slices.IndexFunc(j.records, func(r record) bool {
		if once { // it may have had its turn in another zone
			return r.Service == id && !r.Due.IsZero()
		}
		return r.Service == id && !r.Due.Before(due) && r.Due.Before(j.real)
	})
	switch {
	case due.Before(s.realSince):
	case once && !due.After(s.since): // by the clock of the apply it was past, and drew a warning
	case i < 0 && due.Before(j.bootedAt) && j.hadItsTurn(id, due):
	case i < 0:
		j.failf("%s was due at %s, and has no record of it", id, due.UTC().Format(time.DateTime))
	case once: // which may have been during the faults
	case calm && j.records[i].Reason.Passes(), calm && j.records[i].Reason == policy.Paused:
		j.failf("long after the faults, %s was %s", describe(&j.records[i].Run), j.records[i].Describe())
	case calm && j.records[i].Reason == policy.Dependency:
		j.skipWasRight(f, j.records[i])
	}
}

func (j *judge) skipWasRight(f *job.File, skip record) {
	for _, id := range f.Service.DependsOn {
		var latest *record
		for i, r := range j.records {
			known := r.step < skip.step || r.EndedAt.Before(skip.EndedAt) // its account may be ahead of the store
			if r.Service == id && known && (r.Outcome == store.Skipped || !r.StartedAt.IsZero()) {
				latest = &j.records[i]
			}
		}
		if latest != nil && latest.Outcome.Good() && latest.step > j.replacedAt {
			j.failf("%s was %s, after a good run of %s", describe(&skip.Run), skip.Describe(), id)
		}
	}
}
