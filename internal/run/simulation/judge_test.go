package simulation

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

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
	// absences are the times for which the machine was asleep or off.
	absences []absence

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
	run          store.Run
	zone         *time.Location
	began, ended int
	endedAt      time.Time
	result       store.Result
	seenToEnd    bool
}

type acceptance struct {
	run             store.Run
	step            int
	at              time.Time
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

func (j *judge) ended(l *launch, result store.Result, seen bool) {
	l.ended, l.endedAt = j.steps, j.wall()
	l.result, l.seenToEnd = result, seen && result.Outcome != ""
	if !result.Outcome.Good() {
		j.of(l.run.Service).everFailed = true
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

// applied is told of a change to a service. A removal ends its pause and its stop.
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
