package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/schedule"
)

// calendarEvent is a value of OnCalendar.
type calendarEvent struct {
	clock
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
	c.fields[minute], c.fields[hour], c.seconds = []int{0}, []int{0}, []int{0}
	words := strings.Fields(spec)
	next := func(is func(word string) bool, parse func(word string) error) {
		if err == nil && len(words) > 0 && is(words[0]) {
			err, words = parse(words[0]), words[1:]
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
	case !c.possible():
		return c, reason("No year has that date")
	}
	return c, nil
}

// reason is an error that reads as a sentence.
type reason string

func (r reason) Error() string { return string(r) }

const errNotCalendar = reason("It is not a calendar event that systemd knows")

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
			c.fields[dayOfWeek] = append(c.fields[dayOfWeek], (day+1)%7)
		}
	}
	return nil
}

func (c *calendarEvent) parseDate(word string) error {
	parts := strings.Split(word, "-")
	switch {
	case strings.Contains(word, "~"):
		return reason("No schedule counts days from the end of the month. Run on days 28-31, with a condition")
	case len(parts) == 3 && parts[0] != "*":
		return reason("No schedule names a year")
	case len(parts) > 3:
		return errNotCalendar
	}
	return cmp.Or(c.parseField(month, parts[len(parts)-2]), c.parseField(dayOfMonth, parts[len(parts)-1]))
}

func (c *calendarEvent) parseTime(word string) (err error) {
	parts := strings.Split(word, ":")
	if len(parts) > 3 {
		return errNotCalendar
	}
	if len(parts) == 3 {
		c.seconds, err = parseValues(parts[2], 0, 59)
	}
	return cmp.Or(err, c.parseField(hour, parts[0]), c.parseField(minute, parts[1]))
}

func (c *calendarEvent) parseZone(word string) error {
	if _, err := schedule.LoadZone(word); err != nil {
		return reason(fmt.Sprintf("%q is not the IANA name of a time zone", word))
	}
	c.zone = word
	return nil
}

func (c *calendarEvent) parseField(field int, list string) (err error) {
	low, high := bounds(field)
	if c.fields[field], err = parseValues(list, low, high); list == "*" {
		c.fields[field] = nil
	}
	return err
}

// parseValues reads "*", or a list of "A", "A..B", "A/STEP" and "A..B/STEP".
func parseValues(list string, low, high int) (values []int, err error) {
	if list == "*" {
		return steps(low, high, 1), nil
	}
	number := func(text string, least int) int {
		n, bad := strconv.ParseUint(text, 10, 8)
		if bad != nil || int(n) < least || int(n) > high {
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
		values = append(values, steps(first, last, step)...)
	}
	return slices.Compact(slices.Sorted(slices.Values(values))), err
}

// interval returns the gap of an event that is due evenly, several times in every minute.
func (c *calendarEvent) interval() time.Duration {
	n := len(c.seconds)
	everyMinute := !slices.ContainsFunc([]int{minute, hour, dayOfMonth, month, dayOfWeek}, func(field int) bool { return c.spell(field) != "*" })
	if n < 2 || 60%n != 0 || !everyMinute || !slices.Equal(c.seconds, steps(0, 59, 60/n)) {
		return 0
	}
	return time.Minute / time.Duration(n)
}
