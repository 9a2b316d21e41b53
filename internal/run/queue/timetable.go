package queue

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// timetable returns when a service is due, and its ledger, both by the clock as it is set now.
func (q *Queue) timetable(f *job.File, ledger policy.Ledger, now policy.Instant) (policy.Timetable, policy.Ledger) {
	table := policy.Timetable{Zone: q.Clock.Zone(), Since: q.Index(f.Project).Services[f.Service.ID].Since}
	if table.Since.IsZero() {
		table.Since = q.Disk.Version(q.JobPath(f.Ref())).ModTime
	}
	if f.TimersOff || f.Service.Continuous() {
		return table, ledger
	}
	table.Triggers = q.triggersOf(f, table.Zone)
	var installed policy.Instant
	for _, install := range q.Dir(UnitOf(f.Project)).Installs() {
		if install.Wall.Equal(table.Since) {
			installed = install
		}
	}
	return table.Corrected(ledger, installed, now)
}

// parsedTriggers are those of one job file in one zone.
type parsedTriggers struct {
	file     *job.File
	zone     *time.Location
	triggers []policy.Trigger
}

func (q *Queue) triggersOf(f *job.File, zone *time.Location) []policy.Trigger {
	if known := q.triggers[f.Ref()]; known.file == f && known.zone == zone {
		return known.triggers
	}
	var triggers []policy.Trigger
	for _, s := range f.Service.Schedule {
		times, err := job.Times(s, zone)
		q.Warn(err)
		triggers = append(triggers, policy.NewTrigger(s, times))
	}
	q.triggers[f.Ref()] = parsedTriggers{f, zone, triggers}
	return triggers
}

// withStoredDueTimes returns the ledger with the due times that the store has runs of.
// They matter when the account was lost, or could not be written.
func (v *View) withStoredDueTimes(now time.Time) policy.Ledger {
	lastDue, blank := v.Summary.LastDue, len(v.Ledger.Spans)+len(v.Ledger.Spent) == 0
	ledger := v.Ledger
	for _, entry := range v.Runs {
		if due := entry.Run.Due; due.After(now) { // the clock has gone back since it was queued
			ledger = v.Timetable.WithDone(ledger, due, due.Equal)
		}
	}
	return v.Timetable.WithDone(ledger, now, func(at time.Time) bool {
		isFor := func(entry store.Entry) bool { return entry.Run.Due.Equal(at) }
		folded := blank && at.Before(lastDue) && !lastDue.After(now)
		return folded || lastDue.Equal(at) || slices.ContainsFunc(v.Runs, isFor)
	})
}

// withStartup adds the present boot or login to a timetable that needs it.
func (q *Queue) withStartup(s admit.Service) admit.Service {
	usesStartup := func(t policy.Trigger) bool { return t.RunOnStartup || t.Type == schema.ScheduleAfterStartup }
	if slices.ContainsFunc(s.Timetable.Triggers, usesStartup) {
		startup := q.Startup(s.File)
		s.Timetable.StartupID, s.Timetable.StartupAt = startup.ID, startup.At
	}
	return s
}

// Startup is [Clock.Startup], unless the project's queue unit has seen a soft reboot since.
func (q *Queue) Startup(f *job.File) process.Startup {
	startup := q.Clock.Startup(f.Scope)
	if soft := q.Dir(UnitOf(f.Project)).Project().SoftReboot; soft.Boot == startup.ID && soft.Uptime > 0 {
		now := q.Clock.Now()
		startup = process.Startup{ID: startup.ID + "/" + soft.ID, At: now.Wall.Add(soft.Uptime - now.Uptime)}
	}
	return startup
}
