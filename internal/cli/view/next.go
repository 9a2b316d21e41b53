package view

import (
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Next is the result of next.
type Next struct {
	Times []time.Time `json:"times"`
	// Due has the same times, with their services.
	Due []job.Due `json:"due"`
	// Schedule is in words, when there is only one service.
	Schedule string `json:"schedule,omitempty"`

	after time.Time
}

// NextOf shows the due times of services.
func NextOf(services []schema.Service, due []job.Due, after time.Time) *Next {
	n := &Next{Times: []time.Time{}, Due: List(due), after: after}
	for _, d := range due {
		n.Times = append(n.Times, d.Time)
	}
	if len(services) == 1 {
		n.Schedule = job.Describe(services[0].Schedule)
		if !services[0].Enabled {
			n.Schedule += ", but disabled"
		}
	}
	return n
}

// Text implements [Result].
func (n *Next) Text(p *Page) {
	if n.Schedule != "" {
		p.Prose(Dim.Of("Schedule: "), n.Schedule)
	}
	if len(n.Due) == 0 {
		p.Linef("Nothing is due by the clock.")
	}
	var rows [][]Span
	for _, d := range n.Due {
		wait := d.Time.Sub(n.after).Round(time.Second)
		if wait > time.Hour {
			wait = wait.Round(time.Minute)
		}
		when := d.Time.Format("Mon 2006-01-02 15:04:05 MST")
		row := []Span{Plain.Of(when), Dim.Of("in " + schedule.FormatDuration(wait))}
		if n.Schedule == "" {
			row = append(row, Bold.Of(d.Service))
		}
		rows = append(rows, row)
	}
	p.Table(nil, rows)
}
