package schedule

import (
	"fmt"
	"strings"
	"time"
)

// Suggestion is a trigger that is accepted as it stands.
type Suggestion struct{ Field, Value string }

func (s Suggestion) String() string { return fmt.Sprintf("%s = %q", s.Field, s.Value) }

// Suggest returns the trigger that a text most likely means, such as cron = "@daily" for "daily".
func Suggest(text string) (_ Suggestion, ok bool) {
	text = strings.Join(strings.Fields(text), " ")
	word := strings.TrimPrefix(strings.ToLower(text), "@")
	if macros["@"+word] != "" || "@"+word == Reboot {
		return Suggestion{"cron", "@" + word}, true
	}
	if expr := scheduleWords[word]; expr != "" {
		return Suggestion{"cron", expr}, true
	}
	if clock, err := time.Parse("15:04", strings.TrimPrefix(word, "daily at ")); err == nil {
		return Suggestion{"cron", fmt.Sprintf("%d %d * * *", clock.Minute(), clock.Hour())}, true
	}
	if isCron(strings.Fields(text)) {
		return Suggestion{"cron", text}, true
	}
	if moment, err := ParseMoment(text); err == nil {
		return Suggestion{"at", moment.String()}, true
	}
	length, every := strings.CutPrefix(word, "every ")
	if every && unitSize(length) > 0 {
		length = "1" + length
	}
	if d, err := ParseDuration(length); err == nil && d > 0 && d%time.Second == 0 {
		return Suggestion{"interval", FormatDuration(d)}, true
	}
	return Suggestion{}, false
}

// scheduleWords are the words of other schedulers, and of people, that have no macro of their name.
var scheduleWords = map[string]string{
	"minutely": "* * * * *", "nightly": "@daily", "every day": "@daily", "every week": "@weekly",
	"every month": "@monthly", "every year": "@yearly", "weekdays": "0 0 * * mon-fri",
	"quarterly": "0 0 1 */3 *", "semiannually": "0 0 1 1,7 *", "boot": Reboot, "startup": Reboot,
}

func isCron(fields []string) bool {
	if len(fields) != 5 {
		return false
	}
	_, err := parseFields([5]string(fields), time.UTC)
	return err == nil
}

// MeansBoth reports whether c is due on its days and also on its weekdays, where the days that are
// both were probably meant. A few separate dates beside one weekday are the manual's own example of the rule.
func (c Cron) MeansBoth() bool {
	everyDay := len(c.Days) == 31 && len(c.Weekdays) == 7
	if !c.EitherDay || everyDay || len(c.nthWeekdays) > 0 {
		return false
	}
	for i := 1; i < len(c.Days); i++ {
		if c.Days[i] == c.Days[i-1]+1 {
			return true
		}
	}
	return len(c.Weekdays) > 1 || len(c.Days)+len(c.monthDays) == 1
}
