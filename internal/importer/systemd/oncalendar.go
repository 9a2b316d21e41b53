package systemd

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/importer/internal/clock"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/schedule"
)

// calendarEvent is a value of OnCalendar.
type calendarEvent struct {
	clock.Clock
	seconds []int
}

func expandShorthand(word string) string {
	switch strings.ToLower(word) {
	case "minutely":
		return "*:*"
	case "hourly":
		return "*:0"
	case "daily":
		return "0:0"
	case "weekly":
		return "Mon"
	case "monthly":
		return "*-1"
	case "quarterly":
		return "1,4,7,10-1"
	case "semiannually", "semi-annually", "biannually", "bi-annually":
		return "1,7-1"
	case "yearly", "annually":
		return "1-1"
	}
	return word
}

// parseCalendar reads "[WEEKDAYS] [[YEAR-]MONTH-DAY] [HOUR:MINUTE[:SECOND]] [ZONE]",
// as systemd.time(7) has it. Its errors are sentences without their full stop.
func parseCalendar(spec string) (c calendarEvent, err error) {
	c.Fields[clock.Minute] = []int{0}
	c.Fields[clock.Hour] = []int{0}
	c.seconds = []int{0}
	words := strings.Fields(spec)
	// next parses the next word, if it is of that kind and all went well so far.
	next := func(is func(word string) bool, parse func(word string) error) {
		if err != nil || len(words) == 0 {
			return
		}
		if is(words[0]) {
			err = parse(words[0])
			words = words[1:]
		}
	}
	if len(words) == 0 {
		return c, errNotCalendar
	}
	words[0] = expandShorthand(words[0])
	isWord := func(word string) bool { return unicode.IsLetter(rune(word[0])) }
	next(isWord, c.parseWeekdays)
	next(func(word string) bool { return !isWord(word) && strings.ContainsAny(word, "-~") }, c.parseDate)
	next(func(word string) bool { return strings.Contains(word, ":") }, c.parseTime)
	next(isWord, c.parseZone)
	switch {
	case err != nil:
		return c, err
	case len(words) > 0:
		return c, errNotCalendar
	case !c.Possible():
		return c, convert.Reason("No year has that date")
	}
	return c, nil
}

const errNotCalendar = convert.Reason("It is not a calendar event that systemd knows")

func (c *calendarEvent) parseWeekdays(word string) error {
	number := func(name string) int { // from Monday, where systemd's ranges start
		return slices.IndexFunc([]time.Weekday{1, 2, 3, 4, 5, 6, 0}, func(day time.Weekday) bool {
			return strings.EqualFold(name, day.String()) || strings.EqualFold(name, day.String()[:3])
		})
	}
	for item := range strings.SplitSeq(strings.TrimSuffix(word, ","), ",") {
		from, to, ranged := strings.Cut(strings.Replace(item, "..", "-", 1), "-")
		if !ranged {
			to = from
		}
		if number(from) < 0 || number(to) < number(from) {
			return errNotCalendar
		}
		for day := number(from); day <= number(to); day++ {
			c.Fields[clock.DayOfWeek] = append(c.Fields[clock.DayOfWeek], (day+1)%7)
		}
	}
	return nil
}

func (c *calendarEvent) parseDate(word string) error {
	parts := strings.Split(word, "-")
	switch {
	case strings.Contains(word, "~"):
		return convert.Reason("It counts from the end of the month. " +
			`Write a calendar, where ~1 is day_of_month = "last" and ~3 is "last-2"`)
	case len(parts) == 3 && parts[0] != "*":
		return convert.Reason("It names a year. For one date, write a schedule with at")
	case len(parts) > 3:
		return errNotCalendar
	}
	return cmp.Or(c.parseField(clock.Month, parts[len(parts)-2]), c.parseField(clock.DayOfMonth, parts[len(parts)-1]))
}

func (c *calendarEvent) parseTime(word string) (err error) {
	parts := strings.Split(word, ":")
	if len(parts) > 3 {
		return errNotCalendar
	}
	if len(parts) == 3 {
		c.seconds, err = parseValues(parts[2], 0, 59)
	}
	return cmp.Or(err, c.parseField(clock.Hour, parts[0]), c.parseField(clock.Minute, parts[1]))
}

func (c *calendarEvent) parseZone(word string) error {
	if _, err := schedule.LoadZone(word); err != nil {
		return convert.Reason(fmt.Sprintf("%q is not the IANA name of a time zone", word))
	}
	c.Zone = word
	return nil
}

func (c *calendarEvent) parseField(field int, list string) (err error) {
	low, high := clock.Bounds(field)
	c.Fields[field], err = parseValues(list, low, high)
	if list == "*" {
		c.Fields[field] = nil
	}
	return err
}

// parseValues reads "*", or a list of "A", "A..B", "A/STEP" and "A..B/STEP".
func parseValues(list string, low, high int) (values []int, err error) {
	if list == "*" {
		return clock.Steps(low, high, 1), nil
	}
	number := func(text string, least int) int {
		n, parseErr := strconv.ParseUint(text, 10, 8)
		inRange := least <= int(n) && int(n) <= high
		if parseErr != nil || !inRange {
			err = errNotCalendar
		}
		return max(int(n), least)
	}
	for item := range strings.SplitSeq(list, ",") {
		span, stepText, stepped := strings.Cut(item, "/")
		from, to, ranged := strings.Cut(span, "..")
		first, step := number(from, low), 1
		last := first
		if stepped {
			step, last = number(stepText, 1), high
		}
		if ranged {
			last = number(to, first)
		}
		values = append(values, clock.Steps(first, last, step)...)
	}
	return slices.Compact(slices.Sorted(slices.Values(values))), err
}

// interval returns the gap of an event that is due evenly, several times in every minute.
func (c *calendarEvent) interval() time.Duration {
	for field := range c.Fields {
		if c.FieldText(field) != "*" {
			return 0
		}
	}
	n := len(c.seconds)
	isEven := n >= 2 && 60%n == 0 && slices.Equal(c.seconds, clock.Steps(0, 59, 60/n))
	if !isEven {
		return 0
	}
	return time.Minute / time.Duration(n)
}
