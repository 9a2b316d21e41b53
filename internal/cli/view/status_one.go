package view

import (
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/store"
)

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
