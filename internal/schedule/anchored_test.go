package schedule

import (
	"testing"
	"time"
)

func TestAnchoredTimes(t *testing.T) {
	newYork, _ := LoadZone("America/New_York")
	const layout = "01-02 15:04 MST"
	for _, row := range []struct {
		start string
		step  time.Duration
		want  []string
	}{
		{"2027-03-13 09:00", 14 * day, []string{"03-13 09:00 EST", "03-27 09:00 EDT", "04-10 09:00 EDT"}},
		{"2027-03-13 09:00", 12 * time.Hour, []string{"03-13 09:00 EST", "03-13 21:00 EST", "03-14 10:00 EDT"}},
		{"2027-03-13 02:30", day, []string{"03-13 02:30 EST", "03-14 03:00 EDT", "03-15 02:30 EDT"}},
		{"2027-03-14 02:30", day, []string{"03-14 03:00 EDT", "03-15 02:30 EDT"}},
		{"2027-03-14 02:37", time.Hour, []string{"03-14 03:37 EDT", "03-14 04:37 EDT"}},
		{"2027-11-06 01:30", day, []string{"11-06 01:30 EDT", "11-07 01:30 EDT", "11-08 01:30 EST"}},
		{"2027-03-13T14:00:00Z", day, []string{"03-13 09:00 EST", "03-14 09:00 EDT"}},
		{"2999-01-01", 36 * time.Hour, []string{"01-01 00:00 EST", "01-02 12:00 EST"}},
	} {
		start, err := ParseMoment(row.start)
		if err != nil {
			t.Fatal(err)
		}
		times := Anchored{Start: start, Step: row.step, Location: newYork}
		var before time.Time
		for _, want := range row.want {
			due := times.Next(before)
			if due.Format(layout) != want || !times.Prev(due).Equal(due) || !times.Prev(due.Add(-1)).Equal(before) {
				t.Errorf("every %s from %s: after %s comes %s, want %s", row.step, row.start, before, due, want)
			}
			before = due
		}
	}
}

func TestMomentsHaveOneSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"2027-03-01":                "2027-03-01 00:00",
		" 2027-03-01t09:00:00 ":     "2027-03-01 09:00",
		"2027-03-01 09:10:30":       "2027-03-01 09:10:30",
		"2027-03-01 09:00+05:30":    "2027-03-01T09:00:00+05:30",
		"2027-03-01T09:00:00.25z":   "2027-03-01T09:00:01Z",
		"2027-03-01T09:00:00+00:00": "2027-03-01T09:00:00Z",
	} {
		if got, err := ParseMoment(text); err != nil || got.String() != want {
			t.Errorf("%q: got %s, %v, want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"", "09:00", "2027-02-29 09:00", "2027-03-01 09:00 CET", "01/03/2027", "0027-03-01"} {
		_, err := ParseMoment(text)
		checkRefusal(t, text, err, "not a date and time")
	}
}
