package status

import (
	"context"
	"errors"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// FindGone adds the trouble of the services whose next run is sure to lack a program or a file.
func FindGone(services []*Service) {
	for _, s := range services {
		if !s.meantToRun {
			continue
		}
		if err := doctor.Gone(s.file, s.seen); err != nil {
			why := "it cannot start: " + err.Error()
			s.add(Trouble{Reason: CannotStart, Why: why, Action: runDoctor, OwnFiles: true})
		}
	}
}

// AskScheduler adds why the scheduler did not start a runner. That takes time for each unit, so it is
// asked only of the projects' queue units, and of the services that lack a runner or have native settings.
func AskScheduler(ctx context.Context, m *machine.Machine, services []*Service) error {
	var asked []backends.Ref
	for _, s := range services {
		if unit := queue.UnitOf(s.Project); s.meantToRun && !slices.Contains(asked, unit) {
			asked = slices.Insert(asked, 0, unit)
		}
		if s.isSuspect() {
			asked = append(asked, s.Ref())
		}
	}
	explainer, canExplain := m.Backend.(backends.StartExplainer)
	if !canExplain || len(asked) == 0 {
		return nil
	}
	failures, err := explainer.StartFailures(ctx, asked)
	if errors.Is(err, backends.ErrUnreachable) {
		return nil // which is drift
	}
	for _, s := range services {
		if failure, found := failures[s.Ref()]; found {
			s.explain(doctor.AsConfigured(m, s.file, failure))
		}
		failure, found := failures[queue.UnitOf(s.Project)]
		if failure = doctor.AsConfigured(m, nil, failure); found && failure.Kind == backends.StartFailed {
			why := "the scheduler cannot start the project's queue unit: " + failure.Reason
			s.add(Trouble{Reason: CannotStart, Why: why, Action: runDoctor, WholeProject: true})
		}
	}
	return err
}

func (s *Service) isSuspect() bool {
	if !s.meantToRun || s.alive {
		return false
	}
	return s.awaitsRunner || s.file.Service.Continuous() || s.file.Service.Systemd != nil
}

func (s *Service) explain(failure backends.StartFailure) {
	lacksRunner := func(t Trouble) bool { return t.Reason == Overdue || t.Reason == Stuck || t.Reason == Down }
	switch failure.Kind {
	case backends.StartFailed:
		s.halt()
		why := "the scheduler cannot start it: " + failure.Reason
		s.add(Trouble{Reason: CannotStart, Why: why, Action: runDoctor})
	case backends.StartWaiting:
		for i := range s.troubles {
			if lacksRunner(s.troubles[i]) {
				s.troubles[i].Why += ": " + failure.Reason
			}
		}
		s.conclude()
	case backends.StartSkipped:
		s.troubles = slices.DeleteFunc(s.troubles, lacksRunner)
		s.Overdue, s.Skipping, s.declined = false, true, true
		s.Reason, s.Why, s.Action = well, "the scheduler skipped it: "+failure.Reason, ""
		s.conclude()
	}
}
