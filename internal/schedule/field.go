package schedule

import (
	"fmt"
	"strconv"
	"strings"
)

// field is one of cron's five fields.
type field struct {
	name      string
	low, high int
	names     []string // of low, low+1, and so on
}

var (
	minuteField = field{name: "minute", high: 59}
	hourField   = field{name: "hour", high: 23}
	dayField    = field{name: "day of month", low: 1, high: 31}
	monthField  = field{name: "month", low: 1, high: 12, names: []string{
		"January", "February", "March", "April", "May", "June",
		"July", "August", "September", "October", "November", "December",
	}}
	weekdayField = field{name: "day of week", high: lateSunday, names: []string{
		"Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday",
	}}

	cronFields = [5]*field{&minuteField, &hourField, &dayField, &monthField, &weekdayField}
)

// lateSunday is Sunday's second number, which lets a range end on it.
const lateSunday = 7

// parse returns the values that the items of a list stand for, in order.
func (f *field) parse(items []string) ([]int, error) {
	var set [60]bool
	for _, item := range items {
		first, last, step, err := f.parseItem(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		for v := first; v <= last; v += step {
			set[v] = true
		}
	}
	if f == &weekdayField {
		set[0] = set[0] || set[lateSunday]
		set[lateSunday] = false
	}
	var values []int
	for v, in := range set {
		if in {
			values = append(values, v)
		}
	}
	return values, nil
}

// parseItem reads "*", "A" or "A-B", each with an optional "/STEP".
func (f *field) parseItem(item string) (first, last, step int, err error) {
	span, stepText, stepped := strings.Cut(item, "/")
	step = 1
	if stepped {
		n, err := strconv.ParseUint(stepText, 10, 16)
		if err != nil || n == 0 {
			return 0, 0, 0, invalid("%q is not a step for the %s", stepText, f.name).
				Remedy(`A step is a whole number from 1, as in "*/5".`)
		}
		step = int(n)
	}
	if span == "*" {
		return f.low, f.high, step, nil
	}
	from, to, ranged := strings.Cut(span, "-")
	if first, err = f.parseValue(from); err != nil {
		return 0, 0, 0, err
	}
	switch {
	case !ranged && stepped:
		return first, f.high, step, nil
	case !ranged:
		return first, first, step, nil
	}
	if last, err = f.parseValue(to); err != nil {
		return 0, 0, 0, err
	}
	endsOnSunday := f == &weekdayField && last == 0
	if endsOnSunday && first > 0 {
		last = lateSunday
	}
	if last < first {
		return 0, 0, 0, invalid("the range %q runs backwards", span).
			Remedy(fmt.Sprintf(`Ranges do not wrap around. Write "%d-%d,%d-%d".`, first, f.high, f.low, last))
	}
	return first, last, step, nil
}

func (f *field) parseValue(text string) (int, error) {
	text = strings.TrimSpace(text)
	if n, ok := f.lookup(text); ok {
		return n, nil
	}
	if text == "?" {
		return 0, invalid("%q is Quartz syntax, not cron", text).Remedy("Write * for ?.")
	}
	return 0, invalid("%q is not a valid %s", text, f.name).Remedy(f.remedy(text))
}

// lookup reads a number, or a name of at least three letters.
func (f *field) lookup(text string) (_ int, ok bool) {
	n, err := strconv.ParseUint(text, 10, 16)
	inRange := f.low <= int(n) && int(n) <= f.high
	if err == nil && inRange {
		return int(n), true
	}
	for i, name := range f.names {
		isPrefix := len(text) <= len(name) && strings.EqualFold(text, name[:len(text)])
		if isPrefix && len(text) >= 3 {
			return f.low + i, true
		}
	}
	return 0, false
}

// remedy says what the field takes in place of text.
func (f *field) remedy(text string) string {
	_, isMonthDay, _ := parseMonthDay(text)
	_, isNthWeekday, _ := parseNthWeekday(text)
	isNumber := strings.TrimFunc(text, isNumeric) == ""
	switch {
	case f == &dayField && isNthWeekday:
		return "It is a day of week. Move it to that field."
	case f == &weekdayField && isMonthDay:
		return "As it stands it is a day of month. " + nthWeekdayForms
	case f == &dayField && (!isNumber || text == ""): // as of -1, which some take for the last
		return monthDayForms
	case f == &weekdayField && !isNumber:
		return nthWeekdayForms
	}
	remedy := fmt.Sprintf("Use a number from %d to %d", f.low, f.high)
	if f.names != nil {
		remedy += ", or a name such as " + strings.ToLower(f.names[1][:3])
	}
	return remedy + "."
}
