package view

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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
		if needsAttention := service.Trouble || service.Skipping; !needsAttention || said[key] {
			continue
		}
		said[key] = true
		p.Line()
		p.Line(Bold.Of(subject))
		p.Prose(Plain.Of("  "), service.Why)
		p.Line(Dim.Of("  $ "), Plain.Of(cmp.Or(service.Action, "svcplan status "+subject)))
	}
}

func (s Status) full(p *Page, service *status.Service) {
	title := []Span{Bold.Of(service.Ref().String()), Plain.Of(": "), stateLabel(service)}
	if service.Overdue {
		title = append(title, Plain.Of(", "), Red.Of("overdue"))
	}
	p.Line(title...)
	if service.Description != "" {
		p.Prose(Plain.Of("  "), service.Description)
	}
	p.Line()
	field := func(label, text string) {
		if text != "" {
			p.Prose(Dim.Ofs("  %-10s", label), text)
		}
	}
	field("Why", service.Why)
	for _, other := range otherTroubles(service) {
		field("Also", other.Why)
	}
	field("Schedule", service.Schedule)
	if !service.Since.IsZero() {
		uptime := roughly(s.Now.Sub(service.Since))
		field("Running", fmt.Sprintf("since %s (%s)%s", stamp(service.Since), uptime, daemonDetails(service)))
	}
	if n := service.Metrics.Queued; n > 0 && service.Daemon == nil {
		field("Queued", Count(n, "run"))
	}
	if last := service.LastRun; last != nil {
		ago := relative(&last.StartedAt, s.Now)
		field("Last run", fmt.Sprintf("%s (%s), %s", stamp(last.StartedAt), ago, runSummary(last)))
		field("Stages", stageSummary(last.Stages))
	}
	if next := service.NextRun; next != nil {
		field("Next run", fmt.Sprintf("%s (%s)", stamp(*next), relative(next, s.Now)))
	}
	if len(service.RecentRuns) > 0 {
		p.Line(append([]Span{Dim.Ofs("  %-10s", "Recent")}, outcomeMarks(service.RecentRuns)...)...)
	}
	field("In all", totals(service.Metrics.Totals))
	for _, drift := range service.Drift {
		field("Drift", drift.Detail+": "+drift.Path)
	}

	if service.Action != "" {
		p.Line()
		p.Line(Dim.Of("  $ "), Bold.Of(service.Action))
	}
}

// otherTroubles are those besides the first. Drift has lines of its own.
func otherTroubles(service *status.Service) []status.Trouble {
	others := slices.Clone(service.Troubles()[min(1, len(service.Troubles())):])
	return slices.DeleteFunc(others, func(t status.Trouble) bool { return t.Reason == status.Drifted })
}

func daemonDetails(service *status.Service) (details string) {
	if daemon := service.Daemon; daemon != nil {
		details = fmt.Sprintf(", pid %d", daemon.PID)
		if daemon.Restarts > 0 {
			details += ", " + Count(daemon.Restarts, "restart")
		}
	}
	return details
}

func runSummary(run *store.Run) string {
	text := string(run.Outcome)
	if run.Seconds > 0 {
		text += " after " + took(run.Seconds)
	}
	if run.Attempts > 1 {
		text += " and " + Count(run.Attempts, "attempt")
	}
	return text
}

func stageSummary(stages []store.Stage) string {
	var words []string
	for _, stage := range stages {
		words = append(words, outcomeMark(stage.Outcome).Text+" "+stage.Name)
	}
	return strings.Join(words, ", ")
}

func totals(t store.Totals) string {
	labels := []string{"good", "degraded", "failed", "skipped", "cancelled"}
	var counts []string
	for i, n := range []int64{t.Success, t.Degraded, t.Failed, t.Skipped, t.Cancelled} {
		if n > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", n, labels[i]))
		}
	}
	text := strings.Join(counts, ", ")
	if t.Timed > 1 {
		text += fmt.Sprintf("; %s to %s, mean %s", took(t.MinSeconds), took(t.MaxSeconds), took(t.MeanSeconds))
	}
	return text
}
