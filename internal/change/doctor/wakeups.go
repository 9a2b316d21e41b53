package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/schema"
)

const wakeupCheck = "wake-up"

// checkWakeups compares each timer's next wake-up with its service's next due time.
func checkWakeups(ctx context.Context, m *machine.Machine, services []manifest.Service, fix bool) []backends.Finding {
	if _, canTell := m.Backend.(backends.WakeupChecker); !canTell {
		return nil
	}
	late, err := lateServices(ctx, m, services)
	var targets []backends.Target
	for _, l := range late {
		if fix && !l.isMeant() {
			targets = append(targets, backends.Target{Unit: l.unit, State: backends.State{Loaded: true, Armed: true}})
		}
	}
	if len(targets) > 0 {
		if err := m.Backend.Activate(ctx, targets); err != nil {
			return []backends.Finding{failure(wakeupCheck, err)}
		}
		late, err = lateServices(ctx, m, services)
	}
	if err != nil {
		return []backends.Finding{unprovenWakeups(err)}
	}
	if len(late) == 0 {
		f := pass(wakeupCheck, "every timer that is armed fires by its next due time")
		if len(targets) > 0 {
			f.Status = Fixed
		}
		return []backends.Finding{f}
	}
	findings := make([]backends.Finding, len(late))
	for i, l := range late {
		if findings[i] = l.finding(m); !l.isMeant() {
			findings[i].Action += " Then `svcplan doctor --fix` arms the timer anew."
		}
	}
	return findings
}

func unprovenWakeups(err error) backends.Finding {
	return warn(wakeupCheck, "whether the timers will fire in time is not known: "+err.Error(),
		"Run `svcplan doctor` to try again.")
}

// lateService is one whose next wake-up comes after it is due.
type lateService struct {
	backends.LateWakeup
	unit backends.Unit
	file *job.File
	due  time.Time
}

func lateServices(ctx context.Context, m *machine.Machine, services []manifest.Service) (late []lateService, _ error) {
	checker, canTell := m.Backend.(backends.WakeupChecker)
	if !canTell {
		return nil, nil
	}
	files, err := decode(services)
	now := time.Now().In(cmp.Or(m.Config.Zone, time.UTC))
	due, latest := map[backends.Ref]time.Time{}, map[backends.Ref]time.Time{}
	for _, f := range files {
		next, invalid := job.Upcoming([]schema.Service{f.Service}, now, 1)
		if err = errors.Join(err, invalid); len(next) > 0 && !f.TimersOff {
			due[f.Ref()], latest[f.Ref()] = next[0].Time, next[0].Time.Add(leeway(f))
		}
	}
	if err != nil || len(latest) == 0 {
		return nil, err
	}
	wakeups, err := checker.LateWakeups(ctx, latest)
	for _, f := range files {
		// A timer that has fired for that due time meanwhile has moved on to the next.
		if wakeup, found := wakeups[f.Ref()]; found && due[f.Ref()].After(time.Now()) {
			i := slices.IndexFunc(services, func(s manifest.Service) bool { return s.Unit.Ref == f.Ref() })
			late = append(late, lateService{wakeup, services[i].Unit, f, due[f.Ref()]})
		}
	}
	return late, err
}

// leeway allows for an interval that the scheduler cannot follow. That is polled each
// minute, and the poll which would have held for the first due time may just have passed.
func leeway(f *job.File) time.Duration {
	for _, s := range f.Service.Schedule {
		if s.Interval.Std()%time.Minute != 0 {
			return time.Minute
		}
	}
	return 0
}

func (l lateService) isMeant() bool { return l.Meant || len(l.file.Native().SystemdTimer) > 0 }

func (l lateService) finding(m *machine.Machine) backends.Finding {
	stamp := func(t time.Time) string { return t.In(l.due.Location()).Format(time.DateTime) }
	wakes := "will never wake it"
	if !l.At.IsZero() {
		wakes = "will not wake it before " + stamp(l.At)
	}
	message := fmt.Sprintf("%s is next due at %s, but %s %s", l.file.Ref(), stamp(l.due), m.Name, wakes)
	action := "See that " + m.Name + " goes by this machine's time zone, and has no setting for all timers."
	if l.Cause != "" {
		message, action = message+": "+l.Cause, "Take that setting out."
	}
	if l.isMeant() {
		return warn(wakeupCheck, message, "Take the timer's native settings out; `schedule.jitter` spreads runs.")
	}
	return fail(wakeupCheck, message, action)
}
