package view

import (
	"cmp"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	nothingInstalled = "No service is installed. `svcplan apply` installs those of a configuration."
	timersOff        = "settings.timers is false, so no time trigger fires."
)

// Status is the result of status: a dashboard, or one service in full.
type Status struct {
	Services []*status.Service `json:"services"`

	Now  time.Time `json:"-"`
	Full bool      `json:"-"`
}

// Text implements [Result].
func (s Status) Text(p *Page) {
	switch {
	case len(s.Services) == 0:
		p.Prose(Span{}, nothingInstalled)
		return
	case s.Full:
		s.full(p, s.Services[0])
	default:
		s.dashboard(p)
	}
	s.undelivered(p)
	noteTimersOff(p, s.Services)
	noteFailedApplies(p, s.Services)
}

func noteFailedApplies(p *Page, services []*status.Service) {
	noted := map[string]bool{}
	for _, s := range services {
		if s.FailedApply != nil && !noted[s.Project] {
			noted[s.Project] = true
			p.Line()
			p.Prose(Yellow.Of("Note: "), "the last apply of "+s.Project+" failed: "+s.FailedApply.Detail+".")
		}
	}
}

func noteTimersOff(p *Page, services []*status.Service) {
	if slices.ContainsFunc(services, func(s *status.Service) bool { return s.TimersOff }) {
		p.Line()
		p.Prose(Yellow.Of("Note: "), timersOff)
	}
}

func stateLabel(s *status.Service) Span {
	style := Plain
	switch {
	case s.State == status.Paused, s.State == status.HalfOpen, s.State == status.Degraded:
		style = Yellow
	case s.Trouble:
		style = Red
	case s.State == status.Running:
		style = Green
	case s.State == status.Disabled, s.State == status.Stopped, s.State == status.NotInstalled:
		style = Dim
	}
	return style.Of(string(s.State))
}

func (s Status) lastRun(service *status.Service) string {
	switch {
	case !service.Since.IsZero() && service.Daemon != nil:
		return "up " + roughly(s.Now.Sub(service.Since))
	case !service.Since.IsZero():
		return "for " + roughly(s.Now.Sub(service.Since))
	case service.LastRun != nil:
		return relative(&service.LastRun.EndedAt, s.Now)
	}
	return "never"
}

// outcomeMarks shows recent outcomes, the oldest first.
func outcomeMarks(recent []*store.Run) (marks []Span) {
	for _, run := range slices.Backward(recent) {
		marks = append(marks, outcomeMark(run.Outcome))
	}
	return marks
}

func (s Status) dashboard(p *Page) {
	name := namer(refsOf(s.Services, (*status.Service).Ref))
	const otherColumns = len("  running_stale  LAST RUN  NEXT RUN  ") + 10
	nameWidth, stateWidth := len("SERVICE"), len("STATE")
	for _, service := range s.Services {
		nameWidth = max(nameWidth, len(name(service.Ref())))
		stateWidth = max(stateWidth, len(service.State))
	}
	if !p.Unwrapped {
		nameWidth = min(nameWidth, max(p.Width-otherColumns, 12))
	}
	pad := func(span Span, width int) Span { return span.Style.Ofs("%-*s", width+2, span.Text) }

	p.Line(pad(Dim.Of("SERVICE"), nameWidth), pad(Dim.Of("STATE"), stateWidth), Dim.Of("LAST RUN  NEXT RUN  RECENT"))
	for _, service := range s.Services {
		next := Plain.Of(relative(service.NextRun, s.Now))
		if service.Overdue {
			next = Red.Of("overdue")
		}
		if len(service.RecentRuns) > 0 {
			next = pad(next, 8)
		}
		row := []Span{
			pad(Plain.Of(Clip(name(service.Ref()), nameWidth)), nameWidth),
			pad(stateLabel(service), stateWidth),
			pad(Plain.Of(s.lastRun(service)), 8),
			next,
		}
		p.Line(append(row, outcomeMarks(service.RecentRuns)...)...)
	}

	s.advice(p, name)
}

// advice says what is wrong and what to do, and says it once for a whole project.
func (s Status) advice(p *Page, name func(backends.Ref) string) {
	said := map[[2]string]bool{}
	for _, service := range s.Services {
		subject := name(service.Ref())
		if troubles := service.Troubles(); len(troubles) > 0 && troubles[0].WholeProject {
			subject = "Project " + service.Project
		}
		key := [2]string{subject, service.Why}
		needsAttention := service.Trouble || service.Skipping || service.WaitsFor != ""
		if !needsAttention || said[key] {
			continue
		}
		said[key] = true
		p.Line()
		p.Line(Bold.Of(subject))
		p.Prose(Plain.Of("  "), service.Why)
		p.Line(Dim.Of("  $ "), Plain.Of(cmp.Or(service.Action, "svcplan status "+subject)))
	}
}
