package schedule

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// monthDay is a day whose date differs from month to month: L, L-2, 15W, LW or L-2W.
type monthDay struct {
	// n is the date, or with fromEnd the number of days before the last.
	n       int
	fromEnd bool
	// working moves it to the nearest of Monday to Friday in the same month.
	working bool
}

var (
	cronMonthDay     = regexp.MustCompile(`^(?:l(?:-(\d+))?|(\d+))(w)?$`)
	readableMonthDay = regexp.MustCompile(`^(working day nearest )?(?:last(?: day)?(?:-(\d+))?|(\d+))$`)
	workingDayWords  = regexp.MustCompile(`(work(ing)?|week|business) ?day`)
	wordJoint        = regexp.MustCompile(`([a-z])[-_]([a-z])`)
)

const monthDayForms = `Use a number from 1 to 31, or one of L, L-2, LW, 15W and L-2W, each alone or in a list. ` +
	`A calendar also takes "last", "last-2", "last working day", "first working day" and "working day nearest 15".`

// plainWords brings the spellings of a readable day to one.
func plainWords(item string) string {
	item = wordJoint.ReplaceAllString(strings.ToLower(item), "$1 $2")
	return workingDayWords.ReplaceAllString(strings.Join(strings.Fields(item), " "), "working day")
}

// parseMonthDay reports false for an item that is not of this form.
func parseMonthDay(item string) (d monthDay, ok bool, err error) {
	var before, date string
	text := plainWords(item)
	cron, readable := cronMonthDay.FindStringSubmatch(text), readableMonthDay.FindStringSubmatch(text)
	switch {
	case text == "last working day":
		d.working = true
	case text == "first working day":
		date, d.working = "1", true
	case cron != nil:
		before, date, d.working = cron[1], cron[2], cron[3] != ""
	case readable != nil:
		before, date, d.working = readable[2], readable[3], readable[1] != ""
	default:
		return d, false, nil
	}
	d.fromEnd = date == ""
	d.n, _ = strconv.Atoi(before + date) // too long a number reads as the largest
	switch {
	case d.fromEnd && d.n > 30:
		return d, true, invalid("%q is before the first day of any month", item).Remedy("Count back 30 days at most.")
	case !d.fromEnd && d.working && (d.n < 1 || d.n > 31):
		return d, true, invalid("%q is not a valid day of month", item).Remedy(monthDayForms)
	}
	return d, d.fromEnd || d.working, nil
}

// in returns the date in a month of that length whose first day is that weekday, or 0 if it has none.
func (d monthDay) in(length int, first time.Weekday) int {
	date := d.n
	if d.fromEnd {
		date = length - d.n
	}
	if date < 1 || date > length {
		return 0
	}
	switch weekday := (first + time.Weekday(date-1)) % 7; {
	case !d.working:
		return date
	case weekday == time.Saturday && date == 1:
		return date + 2
	case weekday == time.Saturday:
		return date - 1
	case weekday == time.Sunday && date == length:
		return date - 2
	case weekday == time.Sunday:
		return date + 1
	}
	return date
}

func (d monthDay) matches(t time.Time) bool {
	first := t.AddDate(0, 0, 1-t.Day()).Weekday()
	return d.in(monthLength(t), first) == t.Day()
}

// dates returns each date that d has in some month.
func (d monthDay) dates() (dates []int) {
	for length := 28; length <= 31; length++ {
		for first := range time.Weekday(7) {
			dates = append(dates, d.in(length, first))
		}
	}
	return slices.DeleteFunc(dates, func(date int) bool { return date == 0 })
}

func (d monthDay) String() string {
	date := "day " + strconv.Itoa(d.n)
	switch {
	case d == monthDay{fromEnd: true, working: true}:
		return "the last working day"
	case d == monthDay{n: 1, working: true}:
		return "the first working day"
	case d.fromEnd && d.n == 0:
		date = "the last day"
	case d.fromEnd && d.n == 1:
		date = "the day before the last"
	case d.fromEnd:
		date = fmt.Sprintf("the day %d days before the last", d.n)
	}
	if d.working {
		return "the working day nearest " + date
	}
	return date
}

func monthLength(t time.Time) int {
	return time.Date(t.Year(), t.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()
}
