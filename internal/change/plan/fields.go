package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/schema"
)

// Field is one setting that a change alters, in words. An empty side is unset.
type Field struct {
	Name   string `json:"name"`
	Before string `json:"before"`
	After  string `json:"after"`
	// Texts is set for a value that reads better as a diff by line.
	Texts Texts `json:"-"`
}

// Texts are the two sides of a [Field] as they are, without quotes.
type Texts struct{ Before, After string }

// Describe returns the service's schedule in words and the settings that change.
// For a new service, those are the ones that are not at their defaults.
func (c Change) Describe() (when string, fields []Field) {
	before, after := asWritten(c.Before), asWritten(c.After)
	switch {
	case before == nil && after == nil:
		return "", c.queueUnitFields()
	case after == nil:
		return describeSchedule(before), nil
	case before == nil:
		return describeSchedule(after), nonDefaults(after)
	}
	if was, is := describeSchedule(before), describeSchedule(after); was != is {
		fields = append([]Field{{Name: "schedule", Before: was, After: is}}, unspokenOptions(before, after)...)
	} else {
		fields = differences(flattenSchedule(before), flattenSchedule(after))
	}
	fields = append(fields, differences(flattenBoth("", before, after))...)
	if c.Before.Runner != c.After.Runner {
		fields = append(fields, Field{Name: "runner", Before: c.Before.Runner, After: c.After.Runner})
	}
	return describeSchedule(after), fields
}

// unspokenOptions lists the changes of schedules that their words leave out.
func unspokenOptions(before, after *job.File) (fields []Field) {
	was, is := before.Service.Schedule, after.Service.Schedule
	for i := range min(len(was), len(is)) {
		if was[i].Type != is[i].Type {
			continue // another trigger, with defaults of its own
		}
		name := fmt.Sprintf("schedule[%d]", i)
		fields = append(fields, differences(flattenBoth(name, optionsOf(was[i]), optionsOf(is[i])))...)
	}
	return fields
}

// NextDue returns the first n due times after now, if the change gives the service
// other ones than it had. A schedule that names no zone uses that of now.
func (c Change) NextDue(now time.Time, n int) []time.Time {
	if c.StaysStopped || c.Action == Repair {
		return nil
	}
	before, after := jobFileOf(c.Before), jobFileOf(c.After)
	if after == nil {
		return nil
	}
	times := dueTimes(after, now, n)
	sameWords := before != nil && describeSchedule(before) == describeSchedule(after)
	if sameWords && slices.EqualFunc(dueTimes(before, now, n), times, time.Time.Equal) {
		return nil
	}
	return times
}

func dueTimes(f *job.File, now time.Time, n int) (times []time.Time) {
	if f.TimersOff {
		return nil
	}
	due, _ := job.Upcoming([]schema.Service{f.Service}, now, n) // the schedule's words tell of an error
	for _, d := range due {
		times = append(times, d.Time)
	}
	return times
}

func (c Change) queueUnitFields() []Field {
	if c.Before == nil || c.After == nil || c.Before.CheckInterval == c.After.CheckInterval {
		return nil
	}
	words := func(s *manifest.Service) string {
		if s.CheckInterval == 0 {
			return "never"
		}
		return schedule.FormatDuration(s.CheckInterval.Std())
	}
	return []Field{{Name: "check_interval", Before: words(c.Before), After: words(c.After)}}
}

// nonDefaults lists the settings of a job that are not at their defaults.
func nonDefaults(after *job.File) (fields []Field) {
	defaults := schematree.Defaults()
	defaults.WorkingDir = after.Home
	defaults.Execution.Type = after.Service.Execution.Type
	shell := after.Service.Shell
	if slices.Equal(shell, ospath.Linux.Shell()) || slices.Equal(shell, ospath.Windows.Shell()) {
		defaults.Shell = shell
	}
	for _, f := range differences(flattenBoth("", &defaults, &after.Service)) {
		if f.After != "" {
			fields = append(fields, Field{Name: f.Name, After: f.After, Texts: Texts{After: f.Texts.After}})
		}
	}
	return fields
}

// jobFileOf returns the job file of a service, or nil if it has none.
func jobFileOf(s *manifest.Service) *job.File {
	if s == nil || s.IsQueueUnit() {
		return nil
	}
	file, _ := s.Job() // it decodes, since its spec hash was verified
	return file
}

func describeSchedule(f *job.File) string {
	switch words := job.Describe(f.Service.Schedule); {
	case !f.Service.Enabled:
		return words + " (disabled)"
	case f.TimersOff && job.Watched(f.Service.Schedule) != nil:
		return words + " (timers are off, but it still watches)"
	case f.TimersOff && !f.Service.Continuous():
		return words + " (timers are off)"
	default:
		return words
	}
}

func differences(before, after []setting) []Field {
	was := map[string]setting{}
	for _, s := range before {
		was[s.name] = s
	}
	var fields []Field
	for _, is := range after {
		old, had := was[is.name]
		delete(was, is.name)
		addedAsZero := !had && is.zero
		if old.value != is.value && !addedAsZero {
			fields = append(fields, newField(is.name, old, is))
		}
	}
	for _, old := range before {
		if _, gone := was[old.name]; gone && !old.zero {
			fields = append(fields, newField(old.name, old, setting{}))
		}
	}
	for i := range fields {
		fields[i].maskURLs()
	}
	return fields
}

func newField(name string, old, is setting) Field {
	f := Field{Name: name, Before: old.value, After: is.value}
	if old.multiline || is.multiline {
		f.Texts = Texts{old.text, is.text}
	}
	return f
}

func (f *Field) maskURLs() {
	isNotifyURL := strings.HasPrefix(f.Name, "notify[") && strings.HasSuffix(f.Name, "].url")
	if !isNotifyURL && f.Name != "ping_url" {
		return
	}
	f.Texts = Texts{}
	for _, side := range []*string{&f.Before, &f.After} {
		if address, err := strconv.Unquote(*side); err == nil {
			*side = strconv.Quote(secret.MaskURL(address))
		}
	}
	if f.Before == f.After {
		f.After += " (changed)"
	}
}
