package schedule

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// nthWeekday is one of a month's Mondays, or of its other weekdays: mon#2 or 5L.
type nthWeekday struct {
	weekday time.Weekday
	// nth is 1 to 5, or lastWeek.
	nth int
}

const lastWeek = 0

// ordinals are indexed by nth.
var (
	ordinals      = []string{"last", "first", "second", "third", "fourth", "fifth"}
	shortOrdinals = []string{"last", "1st", "2nd", "3rd", "4th", "5th"}
)

var cronNthWeekday = regexp.MustCompile(`^(\d+|[a-z]+)(?:l|#(\d+))$`)

const nthWeekdayForms = `Use 0 to 7 or a name such as mon; mon#2 for the month's second Monday, or friL for its ` +
	`last Friday, each alone or in a list. A calendar also takes "second mon" and "last fri".`

// parseNthWeekday reports false for an item that is not of this form.
func parseNthWeekday(item string) (w nthWeekday, ok bool, err error) {
	text := plainWords(item)
	ordinal, name, _ := strings.Cut(text, " ")
	w.nth = max(slices.Index(ordinals, ordinal), slices.Index(shortOrdinals, ordinal))
	inRange := true
	if cron := cronNthWeekday.FindStringSubmatch(text); cron != nil {
		name = cron[1]
		w.nth, _ = strconv.Atoi(cron[2])
		inRange = cron[2] == "" || 1 <= w.nth && w.nth < len(ordinals)
	}
	weekday, known := weekdayField.lookup(name)
	if w.nth < 0 || !known {
		return w, false, nil
	}
	w.weekday = time.Weekday(weekday % 7)
	if !inRange {
		return w, true, invalid("no month has %q", item).
			Remedy("Count from #1 to #5, or write " + name + "L for the last.")
	}
	return w, true, nil
}

func (w nthWeekday) matches(t time.Time) bool {
	switch {
	case t.Weekday() != w.weekday:
		return false
	case w.nth == lastWeek:
		return t.Day()+7 > monthLength(t)
	}
	return (t.Day()+6)/7 == w.nth
}

func (w nthWeekday) String() string { return "the " + ordinals[w.nth] + " " + w.weekday.String()[:3] }
