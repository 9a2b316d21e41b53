package simulation

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// judge knows what really happened, and holds the runners to their promises.
type judge struct {
	*machine
	failure   string
	services  map[string]*watched
	launches  []*launch
	arguments int
	// accepted are the runs that were queued, and records all that reached the history, in order.
	accepted map[runKey]*acceptance
	records  []record

	clockChanged, clockWasWrong bool
	// wakeRefused means that a wake file could not be made, so only a boot may find some work.
	wakeRefused bool
	// suspendedAt and replacedAt are the steps of the last suspend and the last repair.
	suspendedAt, replacedAt int
}

// watched is the truth about one service. A step of 0 is never.
type watched struct {
	pausedSince, stoppedSince int
	everHeld, everFailed      bool
	conditionChanged          time.Time
	operator                  *process
	latest                    *launch
	// startBy is when a run must have started, since a timer woke the service and nothing holds it.
	startBy time.Time
	// unsaved means that its account could not be written, and forgot that a runner was killed then.
	unsaved, forgot bool
}

// runKey tells runs apart, whatever their ids.
type runKey struct {
	service  string
	cause    store.Cause
	queuedAt int64
}

func keyOf(run *store.Run) runKey { return runKey{run.Service, run.Cause, run.QueuedAt.UnixNano()} }

type launch struct {
	run                store.Run
	zone               *time.Location
	began, ended       int
	endedAt            time.Time
	result             store.Result
	seenToEnd, excused bool
}

type acceptance struct {
	run             store.Run
	step            int
	excused, atOnce bool
}

type record struct {
	store.Run
	step int
}

func newJudge(m *machine) *judge {
	j := &judge{machine: m, services: map[string]*watched{}, accepted: map[runKey]*acceptance{}}
	for _, s := range m.config.services {
		j.services[s.id] = new(watched)
	}
	return j
}

func (j *judge) of(id string) *watched { return j.services[id] }

func (j *judge) failf(format string, args ...any) {
	if j.failure == "" {
		j.failure = j.real.Format("at Jan 2 15:04:05.000000, ") + fmt.Sprintf(format, args...)
	}
}

func (j *judge) newArgument() string {
	j.arguments++
	return strconv.Itoa(j.arguments)
}

func describe(run *store.Run) string {
	return fmt.Sprintf("the run of %s (%s %v, asked for at %s)",
		run.Service, run.Cause, run.Args, run.RequestedAt().UTC().Format(time.DateTime))
}

// launched judges the start of a run by runner p. What changed after p last woke, it may not know yet.
func (j *judge) launched(p *process, f *job.File, run store.Run) *launch {
	l := &launch{run: run, zone: j.zone, began: j.steps}
	w := j.of(run.Service)
	j.atMostOnce(l)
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
		switch {
		case a.Service != b.Service:
		case keyOf(a) == keyOf(b), len(a.Args) > 0 && slices.Equal(a.Args, b.Args), scheduled && a.Due.Equal(b.Due):
			j.failf("%s started twice", describe(b))
		case daily && a.Due.Format(minute) == b.Due.Format(minute):
			j.failf("%s started twice on one day", describe(b))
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
		if otherFile := j.config.file(run.Service); otherFile != nil {
			conflict := slices.Contains(svc.Conflicts, run.Service) || slices.Contains(otherFile.Service.Conflicts, svc.ID)
			if conflict && j.config.file(svc.ID) != nil && !other.launch.excused {
				j.failf("%s started beside %s", describe(&l.run), run.Service)
			}
		}
	}
	tooMany := instances > svc.Concurrency.MaxInstances || svc.Concurrency.Lane != "" && inLane > f.LaneSize
	if tooMany && !j.anyExcusedJob() {
		j.failf("%s is number %d of its service, and %d in its lane", describe(&l.run), instances, inLane)
	}
}

func (j *judge) anyExcusedJob() bool {
	return slices.ContainsFunc(j.jobs, func(other *jobProcess) bool { return other.launch != nil && other.launch.excused })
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
		} else if failed := latest.seenToEnd && !latest.result.Outcome.Good(); failed && single && latest.ended < p.awakeSince {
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

func (j *judge) ended(l *launch, result store.Result, seen bool) {
	l.ended, l.endedAt = j.steps, j.wall()
	l.result, l.seenToEnd = result, seen && result.Outcome != ""
	if !result.Outcome.Good() {
		j.of(l.run.Service).everFailed = true
	}
}

// committed judges what a transaction has queued and recorded.
func (j *judge) committed(tx *observedTx) {
	if tx.swept && j.real.Sub(start) < j.config.files[0].Retention.Std() {
		j.failf("the history was swept before its time")
	}
	for _, run := range tx.queued {
		if j.accepted[keyOf(&run)] == nil {
			j.accepted[keyOf(&run)] = &acceptance{run: run, step: j.steps}
		}
		// A due time that starts at once is still due until the account has it.
		accepted := j.accepted[keyOf(&run)]
		accepted.atOnce = accepted.atOnce || accepted.step == j.steps && run.Running()
	}
	for _, run := range tx.recorded {
		held := run.Reason == policy.Paused || run.Reason.Passes()
		queued := j.accepted[keyOf(&run)] != nil && (run.Cause == store.ByTrigger || run.Cause == store.ByEvent)
		if queued && held || run.Cause == store.ByEvent && run.Reason.Passes() {
			j.failf("%s was thrown away: %s", describe(&run), run.Describe())
		}
		if len(run.Args) > 0 && run.Repeats > 0 {
			j.failf("%s was folded with another", describe(&run))
		}
		j.records = append(j.records, record{run, j.steps})
	}
}

// woken expects a run of a job with no brake, whatever is wrong with the store.
func (j *judge) woken(f *job.File) {
	svc, w := &f.Service, j.of(f.Service.ID)
	related := len(svc.Requires)+len(svc.Wants)+len(svc.After)+len(svc.DependsOn)+len(svc.Conflicts) > 0
	named := slices.ContainsFunc(j.config.files, func(f *job.File) bool { return slices.Contains(f.Service.Conflicts, svc.ID) })
	braked := related || named || svc.Concurrency.Lane != "" || svc.Condition != nil || svc.Schedule[0].Jitter > 0
	busy := j.unit(svc.ID) != nil || slices.ContainsFunc(j.processes, func(p *process) bool { return p.unit == "" })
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

// disturbed is told of each event, which may be a good reason for a run to be late.
func (j *judge) disturbed() {
	for _, w := range j.services {
		w.startBy = time.Time{}
	}
}

// refused is told of each write for which the disk had no room.
func (j *judge) refused(path string) {
	switch folder, name := filepath.Split(path); {
	case filepath.Base(folder) == "wake":
		j.wakeRefused = true
	case strings.HasPrefix(name, "account."):
		j.of(filepath.Base(folder)).unsaved = true
	}
}

// killed excuses a runner that could save nothing. There the guard fails open, as the manual says.
func (j *judge) killed(p *process) {
	if w := j.of(p.unit); w != nil {
		w.everFailed = true // a run may be recorded as lost
		w.forgot = w.forgot || w.unsaved
	}
}

// applied excuses the runs in progress of a service that changes: they keep their old job file.
func (j *judge) applied(s *service) {
	w := j.of(s.id)
	w.everHeld = true
	if s.removed {
		w.pausedSince, w.stoppedSince = 0, 0
	}
	j.disturbed()
}

// storeReplaced excuses the runs that only the corrupt store knew of.
func (j *judge) storeReplaced() {
	j.replacedAt = j.steps
	for _, accepted := range j.accepted {
		accepted.excused = accepted.excused || accepted.run.Cause != store.BySchedule
	}
}
