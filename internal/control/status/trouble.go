package status

import (
	"cmp"
	"slices"

	"github.com/svcplan/svcplan/internal/run/store"
)

// Reason says in a word why a service is in trouble.
type Reason string

// The reasons.
const (
	InterruptedApply Reason = "interrupted_apply"
	Unreadable       Reason = "unreadable"
	SchedulerDown    Reason = "scheduler_down"
	Drifted          Reason = "drift"
	CannotStart      Reason = store.CannotStart
	Overdue          Reason = "overdue"
	Stuck            Reason = "stuck"
	Held             Reason = "paused"
	Failing          Reason = "failed"
	Down             Reason = "down"
	Unhealthy        Reason = "unhealthy"
	Missed           Reason = "missed"
	CutShort         Reason = "cut_short"
	NoSuccess        Reason = "no_success"
)

// causesFirst orders the reasons so that a cause comes before what follows from it.
var causesFirst = []Reason{
	InterruptedApply, Unreadable, SchedulerDown, Drifted, CannotStart, Overdue, Stuck,
	Held, Failing, Down, Unhealthy, Missed, CutShort, NoSuccess,
}

// Trouble is one thing that is wrong with a service.
type Trouble struct {
	Reason Reason
	// Why explains it, and Action is the command that repairs it or says more.
	Why, Action string
	// WholeProject means that every service of the project has it.
	WholeProject bool
	// Symptom means that it is known only from something that has not happened yet.
	Symptom bool
	// Harmless marks drift that runs may well go on with. It must not hide worse.
	Harmless bool
	// OwnFiles marks the lack of something that the job itself needs, which no drift explains.
	OwnFiles bool
}

// Compare orders troubles by which is to be mended first.
func (t Trouble) Compare(other Trouble) int { return cmp.Compare(t.rank(), other.rank()) }

func (t Trouble) rank() int {
	if t.Harmless {
		return len(causesFirst)
	}
	return slices.Index(causesFirst, t.Reason)
}

// ofScheduler reports whether the trouble is that the scheduler has not started the service's runner.
func (t Trouble) ofScheduler() bool { return t.Action == runDoctor && !t.WholeProject && !t.OwnFiles }

// Troubles returns all that is wrong with the service, the cause first.
func (s *Service) Troubles() []Trouble { return s.troubles }

// add notes a trouble, and has the service show whichever comes first.
func (s *Service) add(t Trouble) {
	s.troubles = append(s.troubles, t)
	s.conclude()
}

func (s *Service) conclude() {
	slices.SortStableFunc(s.troubles, Trouble.Compare)
	s.Trouble = len(s.troubles) > 0
	s.Metrics.Trouble = s.Trouble
	if s.Trouble {
		first := s.troubles[0]
		s.Reason, s.Why, s.Action = first.Reason, first.Why, first.Action
	}
}

// command returns the svcplan command that takes the service's name last.
func (s *Service) command(verb string) string { return "svcplan " + verb + " " + s.name }

// halt notes that the scheduler will start no run, whatever is due.
func (s *Service) halt() { s.halted, s.NextRun = true, nil }
