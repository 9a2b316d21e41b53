package view

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/change/plan"
)

// fieldLines writes what changes, in a line or two for each field. A service that
// comes or goes is introduced by its schedule.
func (c Change) fieldLines(m margin) {
	fields := c.Fields
	comesOrGoes := c.Action == plan.Create || c.Action == plan.Delete
	if comesOrGoes && c.Schedule != "" {
		fields = append([]Field{{Field: plan.Field{Name: "schedule", After: c.Schedule}}}, fields...)
	}
	const widestName = 24 // one longer name does not push all values to the right
	width := 0
	for _, f := range fields {
		if n := columns(f.Name); n <= widestName {
			width = max(width, n)
		}
	}
	label := func(name string) string {
		return m.indent + name + strings.Repeat(" ", max(0, width-columns(name))+2)
	}
	for i, f := range fields {
		switch {
		case f.Diff != "":
			m.Line(Plain.Of(m.indent + f.Name))
			m.hunks(f.Diff)
		case comesOrGoes:
			m.value(Plain.Of(label(f.Name)), Plain.Of(f.After))
		default:
			m.beforeAndAfter(label(f.Name), cmp.Or(f.Before, "(none)"), cmp.Or(f.After, "(none)"), c.whole)
		}
		if i == 0 && len(c.Next) > 0 { // the schedule is always the first
			m.items(Dim.Of(label("next")), Dim, dueTimes(c.Next))
		}
	}
	c.bundleLines(m)
	for _, name := range c.Rotated {
		m.Linef("%ssecret %s gets a new value", m.indent, name)
	}
}

// dueTimes returns the items of a list of times. Those in one zone name it once.
func dueTimes(times []time.Time) []string {
	items := make([]string, len(times))
	for i, t := range times {
		items[i] = t.Format("Mon 2006-01-02 15:04")
		if t.Second() != 0 {
			items[i] += t.Format(":05")
		}
		isLast := i == len(times)-1
		if isLast || t.Format("MST") != times[i+1].Format("MST") {
			items[i] += t.Format(" MST")
		}
		if !isLast {
			items[i] += ","
		}
	}
	return items
}

// beforeAndAfter writes both values on one line, or else one below the other.
func (m margin) beforeAndAfter(label, before, after string, whole bool) {
	const arrow = " -> "
	if columns(label+before+arrow+after) <= m.Width {
		m.Line(Plain.Of(label), Red.Of(before), Dim.Of(arrow), Green.Of(after))
		return
	}
	wouldWrap := !m.Unwrapped && columns(label)+max(columns(before), columns(after)) > m.Width
	if wouldWrap && !whole {
		before, after = withoutSharedEnds(before, after, 1)
	}
	m.value(Plain.Of(label), Red.Of(before))
	m.value(Dim.Of(fmt.Sprintf("%*s", columns(label), arrow)), Green.Of(after))
}

// withoutSharedEnds shortens two values to the words that differ, and a few on either side.
func withoutSharedEnds(before, after string, context int) (string, string) {
	a, b := strings.Split(before, " "), strings.Split(after, " ")
	shortest := min(len(a), len(b))
	head, tail := 0, 0
	for head < shortest && a[head] == b[head] {
		head++
	}
	for head+tail < shortest && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	shorten := func(words []string) string {
		text := strings.Join(words[max(0, head-context):len(words)-max(0, tail-context)], " ")
		if head > context {
			text = "… " + text
		}
		if tail > context {
			text += " …"
		}
		return text
	}
	return shorten(a), shorten(b)
}
