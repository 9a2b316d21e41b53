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
	return parseFields([5]string(fields), location)
}

func parseFields(fields [5]string, location *time.Location) (Cron, error) {
	eitherDay := !starred(fields[2]) && !starred(fields[4])
	return build(fields, eitherDay, location)
}

// ParseCalendar reads cron's five fields, in cron's order, of which all must match.
func ParseCalendar(fields [5]string, location *time.Location) (Cron, error) {
	return build(fields, false, location)
}

func build(texts [5]string, eitherDay bool, location *time.Location) (Cron, error) {
	c := Cron{EitherDay: eitherDay, FixedTime: !starred(texts[0]) && !starred(texts[1]), Location: location}
	for i, set := range []*[]int{&c.Minutes, &c.Hours, &c.Days, &c.Months, &c.Weekdays} {
		var err error
		items := strings.Split(texts[i], ",")
		switch cronFields[i] {
		case &dayField:
			c.monthDays, items, err = takeVarying(items, parseMonthDay)
		case &weekdayField:
			c.nthWeekdays, items, err = takeVarying(items, parseNthWeekday)
		}
		if err == nil {
			*set, err = cronFields[i].parse(items)
		}
		if err != nil {
			return Cron{}, err
		}
	}
	if err := c.checkFires(); err != nil {
		return Cron{}, err
	}
	return c, nil
}

// takeVarying reads the items of a list that differ from month to month, and returns the rest.
func takeVarying[T comparable](
	items []string, parse func(string) (T, bool, error),
) (varying []T, rest []string, _ error) {
	for _, item := range items {
		switch value, ok, err := parse(strings.TrimSpace(item)); {
		case err != nil:
			return nil, nil, err
		case !ok:
			rest = append(rest, item)
		case !slices.Contains(varying, value):
			varying = append(varying, value)
		}
	}
	return varying, rest, nil
}

// checkFires refuses a cron that names no day which exists.
func (c Cron) checkFires() error {
	if c.varies() {
		from := time.Unix(0, 0).UTC()
		if _, fires := c.nextWall(from, from.Add(c.Period())); !fires {
			return invalid("%w", ErrNever).Remedy("It would run " + c.String() + ", and no year has such a day.")
		}
		return nil
	}
	hasFirstDay := func(month int) bool {
		const leapYear = 2000
		return time.Date(leapYear, time.Month(month), c.Days[0], 0, 0, 0, 0, time.UTC).Day() == c.Days[0]
	}
	if !c.EitherDay && !slices.ContainsFunc(c.Months, hasFirstDay) {
		months := monthField.words(c.Months)
		return invalid("%w", ErrNever).
			Remedy(fmt.Sprintf("There is no day %d in %s. Choose another day or month.", c.Days[0], months))
	}
	return nil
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
			Remedy(meantOr(fields, `Write an interval, as in interval = "5m".`))
	case !known:
		return "", invalid("unknown cron macro %q", fields[0]).
			Remedy(meantOr(fields, "Use @hourly, @daily, @weekly, @monthly, @yearly or @reboot."))
	case len(fields) > 1:
		return "", invalid("text follows the cron macro %s", name).Remedy(fmt.Sprintf("Write %q alone.", name))
	}
	return expanded, nil
}

// meantOr is a remedy that names the trigger which the fields most likely mean, if there is one.
func meantOr(fields []string, otherwise string) string {
	if meant, ok := Suggest(strings.Join(fields, " ")); ok {
		return "Write " + meant.String() + "."
	}
	return otherwise
}

// wrongFieldCount recognises the usual sources of extra fields.
func wrongFieldCount(fields []string) error {
	const general = fieldOrder + `, as in "30 2 * * mon-fri".`
	err := invalid("cron expression has %d fields, not five", len(fields))
	if len(fields) == 1 {
		err = invalid("%q is not a cron expression", fields[0])
	}
	if len(fields) < 5 {
		return err.Remedy(meantOr(fields, general))
	}
	from, format := extraFields(fields)
	five := strings.ReplaceAll(strings.Join(fields[from:from+5], " "), "?", "*")
	if !isCron(strings.Fields(five)) {
		return err.Remedy(general)
	}
	return err.Remedy(fmt.Sprintf(format, five))
}

// extraFields returns where the five fields start among more, and the format of a remedy that quotes them.
func extraFields(fields []string) (from int, format string) {
	switch {
	case strings.Contains(fields[0], "TZ="):
		return 1, "Write %q, and set timezone beside it."
	case len(fields[5]) == 4 && strings.HasPrefix(fields[5], "20"):
		return 0, "Leave out the year: %q."
	case slices.Contains(fields[:6], "?"):
		return 1, "This looks like Quartz, which starts with seconds. Try %q, " +
			"and write weekdays by name: Quartz numbers them differently."
	case len(fields) > 7 || !isCron([]string{"*", "*", "*", "*", fields[5]}):
		return 0, "Keep %q; what to run belongs in command."
	}
	return 1, "Leave out the seconds: %q. For less than a minute, use interval."
}
