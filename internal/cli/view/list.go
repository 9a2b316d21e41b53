package view

import (
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control/status"
)

// Listing is the result of list.
type Listing struct {
	Services []*status.Service `json:"services"`
}

// Text implements [Result].
func (l Listing) Text(p *Page) {
	if len(l.Services) == 0 {
		p.Prose(Span{}, nothingInstalled)
		return
	}
	var rows [][]Span
	for _, s := range l.Services {
		state := stateLabel(s)
		if s.Overdue {
			state = Red.Of(state.Text + ", overdue")
		}
		var kinds []string
		for _, drift := range s.Drift {
			kinds = append(kinds, string(drift.Kind))
		}
		slices.Sort(kinds)
		drift := Dim.Of(none)
		if len(kinds) > 0 {
			drift = Yellow.Of(strings.Join(slices.Compact(kinds), ", "))
		}
		installed := Dim.Of(none)
		if !s.InstalledAt.IsZero() {
			installed = Plain.Of(s.InstalledAt.Local().Format(time.DateOnly))
		}
		rows = append(rows, []Span{Plain.Of(s.ID), Plain.Of(s.Project), Plain.Of(s.Schedule), state, drift, installed})
	}
	p.fitTable([]string{"SERVICE", "PROJECT", "SCHEDULE", "STATE", "DRIFT", "INSTALLED"}, rows, 2, 1, 0)
	noteTimersOff(p, l.Services)
}

// Timers is the result of timers.
type Timers struct {
	Timers []status.Timer `json:"timers"`
	Off    bool           `json:"timers_off"`

	Now time.Time `json:"-"`
}

// Text implements [Result].
func (t Timers) Text(p *Page) {
	if len(t.Timers) == 0 {
		p.Linef("No installed service has a time trigger.")
		return
	}
	target := func(timer status.Timer) backends.Ref {
		return backends.Ref{Project: timer.Project, Service: timer.Target}
	}
	name := namer(refsOf(t.Timers, target))
	var rows [][]Span
	for _, timer := range t.Timers {
		last := Plain.Of(relative(timer.LastRun, t.Now))
		next := Plain.Of(relative(timer.NextRun, t.Now))
		if !timer.Enabled {
			next = Dim.Of("off")
		}
		exit := Plain.Of(exitCode(timer.LastExit))
		if timer.LastExit != nil && *timer.LastExit != 0 {
			exit.Style = Red
		}
		miss := Plain.Of(none)
		if m := timer.LastMiss; m != nil {
			miss = Yellow.Ofs("%s (%s)", relative(&m.Due, t.Now), m.Reason)
		}
		rows = append(rows, []Span{Plain.Of(timer.Name), Plain.Of(name(target(timer))), last, next, exit, miss})
	}
	p.fitTable([]string{"TIMER", "TARGET", "LAST RUN", "NEXT RUN", "EXIT", "LAST MISS"}, rows, 0, 1)
	if t.Off {
		p.Line()
		p.Prose(Yellow.Of("Note: "), timersOff)
	}
}
