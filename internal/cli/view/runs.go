package view

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

func runRef(run *store.Run) backends.Ref { return run.Ref }

// History is the result of history.
type History struct {
	Runs []*store.Run `json:"runs"`
	// ofOne means that all are runs of one service, so the SERVICE column is left out.
	ofOne bool
}

// HistoryOf shows ended runs. A run that never started is dated by its end.
func HistoryOf(ended []*store.Run, ofOne bool) History {
	for _, run := range ended {
		run.StartedAt = cmp.Or(run.StartedAt, run.EndedAt)
	}
	return History{Runs: List(ended), ofOne: ofOne}
}

// Text implements [Result].
func (h History) Text(p *Page) {
	if len(h.Runs) == 0 {
		p.Linef("No such run is on record.")
		return
	}
	name := namer(refsOf(h.Runs, runRef))
	header := []string{"RUN", "SERVICE", "WHEN", "TOOK", "OUTCOME", "DETAIL"}
	var rows [][]Span
	for _, run := range h.Runs {
		row := []Span{
			Dim.Of(run.ID.String()), Plain.Of(name(run.Ref)), Plain.Of(stamp(run.StartedAt)),
			Plain.Of(took(run.Seconds)), outcomeLabel(run.Outcome), Plain.Of(runDetail(run)),
		}
		if h.ofOne {
			row = slices.Delete(row, 1, 2)
		}
		rows = append(rows, row)
		for _, stage := range run.Stages {
			if report := stageReport(stage); h.ofOne && report != "" {
				lasted := Dim.Of(took(stage.Seconds))
				rows = append(rows, []Span{{}, {}, lasted, outcomeMark(stage.Outcome), Dim.Of(report)})
			}
		}
	}
	if h.ofOne {
		p.fitTable(slices.Delete(header, 1, 2), rows, 4)
	} else {
		p.fitTable(header, rows, 5, 1)
	}
}

func runDetail(run *store.Run) string {
	text := cmp.Or(run.Detail, run.Message)
	if run.Outcome == store.Skipped && run.Repeats > 0 {
		return fmt.Sprintf("%s ×%d: %s", run.Reason, run.Repeats+1, text)
	} else if run.Outcome == store.Skipped {
		return fmt.Sprintf("%s: %s", run.Reason, text)
	}
	if run.Attempts > 1 {
		text += fmt.Sprintf(" (%d attempts)", run.Attempts)
	}
	if run.ItemsUpdated > 0 {
		text += fmt.Sprintf(" (%s)", Count(int(run.ItemsUpdated), "item"))
	}
	return strings.TrimSpace(text)
}

// OneRun is the result of try, cancel and a trigger that was followed or refused.
type OneRun struct {
	Run *store.Run `json:"run"`
}

// Text implements [Result]. It writes nothing for a run that was followed, whose log was shown.
func (o OneRun) Text(p *Page) {
	switch run := o.Run; {
	case run.Outcome == "" && !run.Running():
		p.Linef("Queued run %s of %s.", run.ID, run.Service)
	case run.Outcome == store.Cancelled && run.StartedAt.IsZero():
		p.Linef("Cancelled run %s of %s.", run.ID, run.Service)
	}
}

// Emitted is the result of emit.
type Emitted struct {
	Event string       `json:"event"`
	Runs  []*store.Run `json:"runs"`
}

// Text implements [Result].
func (e Emitted) Text(p *Page) {
	name := namer(refsOf(e.Runs, runRef))
	for _, run := range e.Runs {
		if run.Outcome == "" {
			p.Linef("Queued run %s of %s.", run.ID, name(run.Ref))
		} else {
			p.Prose(Span{}, name(run.Ref)+" was "+run.Describe()+".")
		}
	}
}

// Queue is the result of queue.
type Queue struct {
	Runs  []QueuedRun   `json:"runs"`
	Lanes []status.Lane `json:"lanes"`

	now time.Time
}

// QueuedRun is a run whose State is "queued" or "running".
type QueuedRun struct {
	*store.Run
	State string `json:"state"`
}

// QueueOf shows active runs, and the lanes that they are in.
func QueueOf(active []*store.Run, lanes []status.Lane, now time.Time) Queue {
	q := Queue{Runs: []QueuedRun{}, Lanes: List(lanes), now: now}
	for _, run := range active {
		state := "queued"
		if run.Running() {
			state = "running"
		}
		q.Runs = append(q.Runs, QueuedRun{run, state})
	}
	return q
}

// Text implements [Result].
func (q Queue) Text(p *Page) {
	if len(q.Runs) == 0 {
		p.Linef("Nothing is queued or running.")
		return
	}
	name := namer(refsOf(q.Runs, func(run QueuedRun) backends.Ref { return run.Ref }))
	var rows [][]Span
	for _, run := range q.Runs {
		state := Plain.Of(run.State)
		if run.Running() {
			state.Style = Green
		}
		elapsed := q.now.Sub(cmp.Or(run.StartedAt, run.QueuedAt))
		rows = append(rows, []Span{
			Plain.Of(cmp.Or(run.Lane, none)), Dim.Of(run.ID.String()), Plain.Of(name(run.Ref)), state,
			Plain.Of(roughly(elapsed)), Plain.Of(run.Priority), Plain.Of(run.Caller),
		})
	}
	p.fitTable([]string{"LANE", "RUN", "SERVICE", "STATE", "FOR", "PRIORITY", "CALLER"}, rows, 6, 2, 0)
	for _, run := range q.Runs {
		if run.WaitsFor != "" {
			p.Prose(Span{}, fmt.Sprintf("Run %s of %s waits for a condition: %s.", run.ID, name(run.Ref), run.WaitsFor))
		}
	}
	for i, lane := range q.Lanes {
		if i == 0 {
			p.Line()
		}
		p.Linef("Lane %s: %d of %s taken, %d waiting.", lane.Name, lane.Running, Count(lane.Size, "place"), lane.Queued)
	}
}

// Metrics is the result of metrics.
type Metrics struct {
	Services []report.Sample `json:"services"`
}

// Text implements [Result].
func (m Metrics) Text(p *Page) { p.Raw(report.Prometheus(m.Services)) }
