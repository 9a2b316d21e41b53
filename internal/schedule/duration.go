package schedule

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	day = 24 * time.Hour
	// maxDuration leaves room to add durations up without overflow.
	maxDuration = 100 * 365 * day
)

const durationForms = `Write seconds, or a string such as "90s", "1h30m" or "2d". The units are ms, s, m, h, d and w.`

// ParseDuration reads seconds ("90", "0.5") or numbers with units ("1h30m",
// "2 Days"), in any letter case. The result is whole milliseconds.
func ParseDuration(text string) (time.Duration, error) {
	rest := strings.ToLower(strings.TrimSpace(text))
	if strings.HasPrefix(rest, "-") {
		return 0, invalid("the duration %q is negative", text).Remedy("Leave out the minus sign.")
	}
	if strings.TrimLeftFunc(rest, isNumeric) == "" {
		rest += "s"
	}
	var total float64
	for rest != "" {
		var number, unit string
		number, rest = cutWhile(rest, isNumeric)
		unit, rest = cutWhile(rest, unicode.IsLetter)
		n, err := strconv.ParseFloat(number, 64)
		size := unitSize(unit)
		if err != nil || size == 0 {
			return 0, invalid("%q is not a duration", text).Remedy(durationForms)
		}
		total += n * float64(size.Milliseconds())
	}
	switch {
	case total > float64(maxDuration.Milliseconds()):
		return 0, invalid("the duration %q is too long", text).Remedy("The limit is 100 years.")
	case total > 0 && total < 1:
		return 0, invalid("the duration %q is too short", text).Remedy("Write 0, or at least 1ms.")
	}
	return time.Duration(math.Round(total)) * time.Millisecond, nil
}

// MayMeanMonths reports whether a duration has the unit M, with no hours or seconds to show that it is minutes.
func MayMeanMonths(text string) bool {
	units := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
	showsMinutes := func(unit string) bool { return unit != "M" && unitSize(strings.ToLower(unit)) < day }
	return slices.Contains(units, "M") && !slices.ContainsFunc(units, showsMinutes)
}

// FormatDuration writes d, to the millisecond, as people write it: "1h30m", "2d".
func FormatDuration(d time.Duration) string {
	var out strings.Builder
	d = d.Round(time.Millisecond)
	if d == 0 {
		return "0s"
	}
	if d < 0 {
		out.WriteByte('-')
	}
	rest := d.Abs()
	for _, unit := range []string{"d", "h", "m", "s", "ms"} {
		if size := unitSize(unit); rest >= size {
			out.WriteString(strconv.FormatInt(int64(rest/size), 10) + unit)
			rest %= size
		}
	}
	return out.String()
}

func unitSize(unit string) time.Duration {
	switch unit {
	case "ms", "msec", "millisecond", "milliseconds":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	case "w", "week", "weeks":
		return 7 * day
	}
	return 0
}

func isNumeric(r rune) bool { return r == '.' || '0' <= r && r <= '9' }

// cutWhile splits off the leading runes that satisfy f, and the space after them.
func cutWhile(s string, f func(rune) bool) (head, rest string) {
	rest = strings.TrimLeftFunc(s, f)
	return s[:len(s)-len(rest)], strings.TrimSpace(rest)
}
