package schedule

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/internal/problem"
)

func mustCron(t rapid.TB, expr, zone string) Cron {
	t.Helper()
	location, err := LoadZone(zone)
	if err != nil {
		t.Fatal(err)
	}
	c, err := ParseCron(expr, location)
	if err != nil {
		t.Fatalf("%s: %v", expr, err)
	}
	return c
}

func checkNext(t *testing.T, expr, zone, after, want string) {
	t.Helper()
	from, err1 := time.Parse(time.RFC3339, after)
	due, err2 := time.Parse(time.RFC3339, want)
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	c := mustCron(t, expr, zone)
	if got := c.Next(from); !got.Equal(due) {
		t.Errorf("%q in %s after %s: got %s, want %s", expr, zone, after, got, want)
	}
	if got := c.Prev(due); !got.Equal(due) {
		t.Errorf("%q in %s: Prev(%s) = %s", expr, zone, want, got)
	}
}

func TestNext(t *testing.T) {
	for _, row := range [][4]string{
		{"30 2 * * *", "Europe/Berlin", "2027-03-28T00:00:00+01:00", "2027-03-28T03:00:00+02:00"},
		{"30 2 * * *", "Europe/Berlin", "2027-10-31T02:30:00+02:00", "2027-11-01T02:30:00+01:00"},
		{"30 * * * *", "Europe/Berlin", "2027-10-31T02:30:00+02:00", "2027-10-31T02:30:00+01:00"},
		{"0 12 * * *", "Pacific/Apia", "2011-12-29T12:00:00-10:00", "2011-12-31T12:00:00+14:00"},
		{"0 12 1 1 *", "Europe/Berlin", "2040-12-30T00:00:00Z", "2041-01-01T12:00:00+01:00"},
		{"0 0 13 * FRI", "UTC", "2027-01-09T00:00:00Z", "2027-01-13T00:00:00Z"},
		{"0 0 29 2 */7", "UTC", "2088-03-01T00:00:00Z", "2128-02-29T00:00:00Z"},
		{"0 0 * * Saturday-sun", "UTC", "2027-01-02T00:00:00Z", "2027-01-03T00:00:00Z"},
		{" @Weekly ", "UTC", "2027-01-01T00:00:00Z", "2027-01-03T00:00:00Z"},
	} {
		checkNext(t, row[0], row[1], row[2], row[3])
	}
}

func TestNextOnCorpus(t *testing.T) {
	corpus := os.Getenv("SVCPLAN_CORPUS")
	if corpus == "" {
		t.Skip("SVCPLAN_CORPUS is not set")
	}
	for _, name := range []string{"next.tsv", "month-days.tsv"} {
		data, err := os.ReadFile(filepath.Join(corpus, "cron", name))
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
			row := strings.Split(line, "\t")
			checkNext(t, row[0], row[1], row[2], row[3])
		}
	}
}

// dueByTheMinute is cron's own method: wake each minute and read the clock.
func dueByTheMinute(c Cron, from, to time.Time) (due []time.Time) {
	read := func(t time.Time) time.Time {
		t = t.In(c.Location)
		return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), 0, 0, time.UTC)
	}
	matches := func(wall time.Time) bool {
		date, weekday := slices.Contains(c.Days, wall.Day()), slices.Contains(c.Weekdays, int(wall.Weekday()))
		matchesTime := slices.Contains(c.Minutes, wall.Minute()) && slices.Contains(c.Hours, wall.Hour())
		matchesDay := date && weekday || c.EitherDay && (date || weekday)
		return matchesTime && matchesDay && slices.Contains(c.Months, int(wall.Month()))
	}
	start := from.Truncate(time.Minute).Add(-4 * time.Hour)
	latest := read(start)
	for now := start.Add(time.Minute); !now.After(to); now = now.Add(time.Minute) {
		wall, fires := read(now), false
		if !c.FixedTime || (wall.Sub(latest)-time.Minute).Abs() > 3*time.Hour {
			latest = wall.Add(-time.Minute)
		}
		for latest.Before(wall) {
			latest = latest.Add(time.Minute)
			fires = fires || matches(latest)
		}
		if fires && now.After(from) {
			due = append(due, now)
		}
	}
	return due
}

func drawField(t *rapid.T, f *field, commonHigh int) string {
	a := rapid.IntRange(f.low, commonHigh).Draw(t, "from")
	b := rapid.IntRange(a, f.high).Draw(t, "to")
	step := rapid.IntRange(1, 9).Draw(t, "step")
	return rapid.SampledFrom([]string{
		"*", "*", fmt.Sprint(a), fmt.Sprint("*/", step),
		fmt.Sprintf("%d,%d", a, b), fmt.Sprintf("%d-%d/%d", a, b, step),
	}).Draw(t, f.name)
}

func TestCronAgreesWithMinuteByMinuteSearch(t *testing.T) {
	zones := []string{
		"America/New_York", "Europe/Berlin", "Australia/Lord_Howe", "America/Santiago",
		"Pacific/Apia", "Antarctica/Troll", "Africa/Casablanca",
	}
	type testCase struct {
		expr, zone string
		year, lead int
	}
	cases := rapid.Custom(func(t *rapid.T) (c testCase) {
		c.expr = strings.Join([]string{
			drawField(t, &minuteField, 59), drawField(t, &hourField, 3), drawField(t, &dayField, 28),
			rapid.SampledFrom([]string{"*", "*", "3-10"}).Draw(t, "month"), drawField(t, &weekdayField, 7),
		}, " ")
		c.zone = rapid.SampledFrom(zones).Draw(t, "zone")
		c.year = rapid.IntRange(2010, 2045).Draw(t, "year")
		c.lead = rapid.IntRange(-7200, 86400).Draw(t, "lead")
		return c
	})
	for seed := range 600 {
		example := cases.Example(seed)
		c := mustCron(t, example.expr, example.zone)
		from := time.Date(example.year, time.Month(1+seed%12), 1, 0, 0, 0, 0, c.Location)
		if _, change := from.ZoneBounds(); !change.IsZero() {
			from = change.Add(-time.Duration(example.lead) * time.Second)
		}
		to, previous := from.Add(2*day), from
		for i, want := range dueByTheMinute(c, from, to) {
			if got := c.Next(previous); !got.Equal(want) {
				t.Fatalf("%+v: Next(%s) = %s, want %s", example, previous, got, want)
			}
			if i > 0 && i < 20 && !c.Prev(want.Add(-1)).Equal(previous) {
				t.Fatalf("%+v: Prev before %s is not %s", example, want, previous)
			}
			previous = want
		}
		if extra := c.Next(previous); !extra.After(to) {
			t.Fatalf("%+v: %s is not due", example, extra)
		}
	}
}

func TestIntervalCountsFromTheEpoch(t *testing.T) {
	for _, step := range []int64{1, 7, 3600, 7 * 86400, 11 * 86400} {
		interval, now := Interval(time.Duration(step)*time.Second), time.Unix(1_800_000_123, 5)
		want := now.Unix() / step * step
		if prev := interval.Prev(now); !prev.Equal(time.Unix(want, 0)) || interval.Next(prev).Unix() != want+step {
			t.Errorf("every %ds: Prev = %d, want %d", step, prev.Unix(), want)
		}
	}
}

func TestString(t *testing.T) {
	for expr, want := range map[string]string{
		"* * * * *":            "every minute",
		"@daily":               "daily at 00:00",
		"30 2 * * mon-fri":     "at 02:30 on Mon-Fri",
		"0 8,20 * * 0,6":       "at 08:00 and 20:00 on Sat and Sun",
		"*/15 9-17 * * *":      "every 15 minutes from 09:00 to 17:45",
		"5,35 * * * *":         "hourly at :05 and :35",
		"10 */3 * * *":         "every 3 hours at :10",
		"0 0 1,15 * fri":       "at 00:00 either on day 1 and 15 or on Fri",
		"0 6 */10 jan-mar */7": "at 06:00 on day 1, 11, 21 and 31 if it is a Sun in Jan-Mar",
	} {
		if got := mustCron(t, expr, "UTC").String(); got != want {
			t.Errorf("%s: got %q, want %q", expr, got, want)
		}
	}
}

func checkRefusal(t *testing.T, input string, err error, want string) {
	t.Helper()
	var p *problem.Error
	if !errors.As(err, &p) || p.Suggestion == "" || !strings.Contains(p.Error()+" "+p.Suggestion, want) {
		t.Errorf("%q: got %+v, want a remedy and %q", input, err, want)
	}
}

func TestCronRefusals(t *testing.T) {
	for expr, want := range map[string]string{
		"":                      "0 fields",
		"0 30 2 * * *":          `Leave out the seconds: "30 2 * * *"`,
		"0 0 12 ? * MON":        "Quartz",
		"0 0 L * ?":             "Quartz",
		"0 0 * * * /bin/true":   "belongs in command",
		"0 0 30 2 *":            "no day 30 in Feb",
		"60 * * * *":            "from 0 to 59",
		"0 22-2 * * *":          `"22-23,0-2"`,
		"*/0 * * * *":           "not a step",
		"1,,2 * * * *":          "not a valid minute",
		"@every 5m":             `interval = "5m"`,
		"CRON_TZ=UTC 0 0 * * *": "set timezone",
	} {
		_, err := ParseCron(expr, time.UTC)
		checkRefusal(t, expr, err, want)
	}
}

func TestZoneRefusals(t *testing.T) {
	for name, want := range map[string]string{
		"EST": "America/New_York", "new york": "America/New_York", "Local": "IANA", "+02:00": "IANA", "../x": "IANA",
	} {
		_, err := LoadZone(name)
		checkRefusal(t, name, err, want)
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]string{
		"90": "1m30s", "0": "0s", " 1H 30Min ": "1h30m", "1.5d": "1d12h", "2 weeks": "14d", "0.25": "250ms",
	} {
		if d, err := ParseDuration(text); err != nil || FormatDuration(d) != want {
			t.Errorf("%q: got %s, %v, want %s", text, FormatDuration(d), err, want)
		}
	}
	for text, want := range map[string]string{
		"": "not a duration", "1h30": "not a duration", "1,5h": "not a duration", "1mo": "not a duration",
		"-5s": "negative", "99999w": "too long", "0.0001": "too short",
	} {
		_, err := ParseDuration(text)
		checkRefusal(t, text, err, want)
	}
}

func FuzzCron(f *testing.F) {
	for _, seed := range []string{
		"*/5 1-3,7 29 feb sun-7", "@daily", "0 0 12 ? * 6#3", "5/65535 * * * 7-0", "0 0 L-2W,15W 2 5L,mon#5",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, expr string) {
		c, err := ParseCron(expr, time.UTC)
		if err != nil {
			checkRefusal(t, expr, err, "")
			return
		}
		if next := c.Next(time.Unix(1_800_000_000, 0)); next.IsZero() || !c.Prev(next).Equal(next) || c.String() == "" {
			t.Errorf("%q is accepted, but due at %s", expr, next)
		}
	})
}

func FuzzDuration(f *testing.F) {
	for _, seed := range []string{"90", "1h 30m", "1.5 Days", "36500d", ".5ms1ms"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, err := ParseDuration(text)
		if err != nil {
			return
		}
		if again, err := ParseDuration(FormatDuration(d)); err != nil || again != d || d < 0 {
			t.Errorf("%q is %v, which reads back as %v, %v", text, d, again, err)
		}
	})
}
