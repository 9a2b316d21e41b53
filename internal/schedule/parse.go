package schedule

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Reboot is the one cron macro that names no wall-clock time.
const Reboot = "@reboot"

// ErrNever is the error of an expression that names a date which no year has.
var ErrNever = errors.New("this schedule can never fire")

var macros = map[string]string{
	"@hourly":   "0 * * * *",
	"@daily":    "0 0 * * *",
	"@midnight": "0 0 * * *",
	"@weekly":   "0 0 * * 0",
	"@monthly":  "0 0 1 * *",
	"@yearly":   "0 0 1 1 *",
	"@annually": "0 0 1 1 *",
}

const fieldOrder = "The fields are minute, hour, day of month, month and day of week"

// ParseCron reads five fields, or a macro such as @daily, as Vixie cron does.
func ParseCron(expr string, location *time.Location) (Cron, error) {
	fields := strings.Fields(expr)
	if len(fields) > 0 && strings.HasPrefix(fields[0], "@") {
		expanded, err := expandMacro(fields)
		if err != nil {
			return Cron{}, err
		}
		fields = strings.Fields(expanded)
	}
	if len(fields) != 5 {
		return Cron{}, wrongFieldCount(fields)
	}
	eitherDay := !starred(fields[2]) && !starred(fields[4])
	return build([5]string(fields), eitherDay, location)
}

// ParseCalendar reads cron's five fields, in cron's order, of which all must match.
func ParseCalendar(fields [5]string, location *time.Location) (Cron, error) {
	return build(fields, false, location)
}

func build(texts [5]string, eitherDay bool, location *time.Location) (Cron, error) {
	c := Cron{EitherDay: eitherDay, FixedTime: !starred(texts[0]) && !starred(texts[1]), Location: location}
	for i, set := range []*[]int{&c.Minutes, &c.Hours, &c.Days, &c.Months, &c.Weekdays} {
		var err error
		if *set, err = cronFields[i].parse(texts[i]); err != nil {
			return Cron{}, err
		}
	}
	hasFirstDay := func(month int) bool {
		const leapYear = 2000
		return time.Date(leapYear, time.Month(month), c.Days[0], 0, 0, 0, 0, time.UTC).Day() == c.Days[0]
	}
	if !eitherDay && !slices.ContainsFunc(c.Months, hasFirstDay) {
		months := monthField.words(c.Months)
		return Cron{}, invalid("%w", ErrNever).
			Remedy(fmt.Sprintf("There is no day %d in %s. Choose another day or month.", c.Days[0], months))
	}
	return c, nil
}

func starred(field string) bool { return strings.HasPrefix(field, "*") }

func expandMacro(fields []string) (string, error) {
	name := strings.ToLower(fields[0])
	expanded, known := macros[name]
	switch {
	case name == Reboot:
		return "", invalid("@reboot has no due times").Remedy("It stands alone, and runs once after each boot.")
	case name == "@every":
		return "", invalid("@every is not part of cron").
			Remedy(fmt.Sprintf("Write interval = %q.", strings.Join(fields[1:], "")))
	case !known:
		return "", invalid("unknown cron macro %q", fields[0]).
			Remedy("Use @hourly, @daily, @weekly, @monthly, @yearly or @reboot.")
	case len(fields) > 1:
		return "", invalid("text follows the cron macro %s", name).Remedy(fmt.Sprintf("Write %q alone.", name))
	}
	return expanded, nil
}

// wrongFieldCount recognises the usual sources of extra fields.
func wrongFieldCount(fields []string) error {
	err := invalid("cron expression has %d fields, not five", len(fields))
	five := func(from int) string {
		return strings.ReplaceAll(strings.Join(fields[from:from+5], " "), "?", "*")
	}
	switch {
	case len(fields) < 5:
		return err.Remedy(fieldOrder + `, as in "30 2 * * mon-fri".`)
	case strings.Contains(fields[0], "TZ="):
		return err.Remedy(fmt.Sprintf("Write %q, and set timezone beside it.", five(1)))
	case len(fields[5]) == 4 && strings.HasPrefix(fields[5], "20"):
		return err.Remedy(fmt.Sprintf("Leave out the year: %q.", five(0)))
	case strings.ContainsAny(strings.Join(fields, ""), "?#"):
		return err.Remedy(fmt.Sprintf("This looks like Quartz, which starts with seconds. Try %q, "+
			"and write weekdays by name: Quartz numbers them differently.", five(1)))
	}
	if _, notWeekday := weekdayField.parse(fields[5]); notWeekday != nil || len(fields) > 7 {
		return err.Remedy(fmt.Sprintf("Keep %q; what to run belongs in command.", five(0)))
	}
	return err.Remedy(fmt.Sprintf("Leave out the seconds: %q. For less than a minute, use interval.", five(1)))
}
