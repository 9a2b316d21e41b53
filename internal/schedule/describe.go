package schedule

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// String says in words when c is due, leaving out the time zone.
func (c Cron) String() string {
	clock, days := c.clockWords(), c.dayWords()
	if days == "" && strings.HasPrefix(clock, "at ") {
		return "daily " + clock
	}
	return strings.TrimSpace(clock + " " + days)
}

func (c Cron) clockWords() string {
	const fewTimes = 4
	if len(c.Minutes)*len(c.Hours) <= fewTimes {
		var times []string
		for _, hour := range c.Hours {
			for _, minute := range c.Minutes {
				times = append(times, fmt.Sprintf("%02d:%02d", hour, minute))
			}
		}
		return "at " + joinAnd(times)
	}

	hourStep := evenStep(c.Hours, 24)
	if len(c.Minutes) == 1 && hourStep > 1 {
		return fmt.Sprintf("every %d hours at :%02d", hourStep, c.Minutes[0])
	}
	var words string
	switch step := evenStep(c.Minutes, 60); step {
	case 0:
		words = "hourly at " + joinAnd(spans(c.Minutes, func(m int) string { return fmt.Sprintf(":%02d", m) }))
	case 1:
		words = "every minute"
	default:
		words = fmt.Sprintf("every %d minutes", step)
	}
	first, last := c.Hours[0], c.Hours[len(c.Hours)-1]
	switch {
	case hourStep == 1:
		return words
	case last-first+1 == len(c.Hours):
		firstMinute, lastMinute := c.Minutes[0], c.Minutes[len(c.Minutes)-1]
		return fmt.Sprintf("%s from %02d:%02d to %02d:%02d", words, first, firstMinute, last, lastMinute)
	default:
		return words + " in hours " + hourField.words(c.Hours)
	}
}

func (c Cron) dayWords() string {
	everyDate, everyWeekday := len(c.Days) == 31, len(c.Weekdays) == 7
	if c.EitherDay && (everyDate || everyWeekday) {
		everyDate, everyWeekday = true, true
	}
	dates, weekdays := c.dateWords(), c.weekdayWords()
	var words string
	switch {
	case everyDate && everyWeekday:
	case everyDate:
		words = "on " + weekdays
	case everyWeekday:
		words = "on " + dates
	case c.EitherDay:
		words = "either on " + dates + " or on " + weekdays
	default:
		if len(c.Weekdays) > 0 {
			weekdays = "a " + weekdays
		}
		words = "on " + dates + " if it is " + strings.ReplaceAll(weekdays, " and ", " or ")
	}
	endsInVarying := !everyWeekday && len(c.nthWeekdays) > 0 || everyWeekday && !everyDate && len(c.monthDays) > 0
	switch {
	case len(c.Months) < 12:
		words += " in " + monthField.words(c.Months)
	case endsInVarying:
		words += " of the month"
	}
	return strings.TrimSpace(words)
}

func (c Cron) dateWords() string {
	var parts []string
	if len(c.Days) > 0 {
		parts = append(parts, "day "+dayField.words(c.Days))
	}
	for _, d := range c.monthDays {
		parts = append(parts, d.String())
	}
	return joinAnd(parts)
}

func (c Cron) weekdayWords() string {
	var parts []string
	if len(c.Weekdays) > 0 {
		parts = append(parts, weekdayField.words(c.Weekdays))
	}
	for _, w := range c.nthWeekdays {
		parts = append(parts, w.String())
	}
	return joinAnd(parts)
}

// words lists values by their short names, or else as numbers.
func (f *field) words(values []int) string {
	startsOnSunday := f == &weekdayField && values[0] == 0
	if startsOnSunday && !slices.Contains(values, 1) {
		values = append(slices.Clone(values[1:]), lateSunday)
	}
	return joinAnd(spans(values, func(v int) string {
		if f.names == nil {
			return strconv.Itoa(v)
		}
		return f.names[(v-f.low)%len(f.names)][:3]
	}))
}

// spans formats sorted values, with three or more in a row as "A-B".
func spans(values []int, format func(int) string) []string {
	var out []string
	for i := 0; i < len(values); i++ {
		end := i
		for end+1 < len(values) && values[end+1] == values[end]+1 {
			end++
		}
		if end-i < 2 {
			out = append(out, format(values[i]))
			continue
		}
		out = append(out, format(values[i])+"-"+format(values[end]))
		i = end
	}
	return out
}

// evenStep returns n if values are the multiples of n that divide the period
// evenly, and otherwise 0.
func evenStep(values []int, period int) int {
	if len(values) < 2 || period%len(values) != 0 {
		return 0
	}
	step := period / len(values)
	for i, v := range values {
		if v != i*step {
			return 0
		}
	}
	return step
}

func joinAnd(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}
