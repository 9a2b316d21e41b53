package schedule

import (
	"reflect"
	"testing"
	"time"
)

func TestDaysThatVary(t *testing.T) {
	for _, row := range [][4]string{
		{"0 0 L * *", "UTC", "2028-02-01T00:00:00Z", "2028-02-29T00:00:00Z"},
		{"0 0 l-2 * *", "UTC", "2027-02-01T00:00:00Z", "2027-02-26T00:00:00Z"},
		{"0 0 LW * *", "UTC", "2027-01-01T00:00:00Z", "2027-01-29T00:00:00Z"},
		{"0 0 1W * *", "UTC", "2027-04-02T00:00:00Z", "2027-05-03T00:00:00Z"},  // never into the month before
		{"0 0 31W * *", "UTC", "2027-02-01T00:00:00Z", "2027-03-31T00:00:00Z"}, // February has none
		{"0 0 15W * *", "UTC", "2027-08-01T00:00:00Z", "2027-08-16T00:00:00Z"},
		{"0 0 L-2W * *", "UTC", "2027-05-01T00:00:00Z", "2027-05-28T00:00:00Z"},
		{"0 0 * * friL", "UTC", "2027-04-01T00:00:00Z", "2027-04-30T00:00:00Z"},
		{"0 0 * 2 mon#5", "UTC", "2072-03-01T00:00:00Z", "2112-02-29T00:00:00Z"},
		// In lists.
		{"0 0 1,L * *", "UTC", "2027-01-01T00:00:00Z", "2027-01-31T00:00:00Z"},
		{"0 0 1,L * *", "UTC", "2027-01-31T00:00:00Z", "2027-02-01T00:00:00Z"},
		{"0 0 * * mon#1,mon#3,sat", "UTC", "2027-01-16T00:00:00Z", "2027-01-18T00:00:00Z"},
		// Either day will do, unless one field starts with a star.
		{"0 0 L * mon#2", "UTC", "2027-01-01T00:00:00Z", "2027-01-11T00:00:00Z"},
		{"0 0 L * mon#2", "UTC", "2027-01-11T00:00:00Z", "2027-01-31T00:00:00Z"},
		{"0 0 L * */7", "UTC", "2027-02-28T00:00:00Z", "2027-10-31T00:00:00Z"},
		{"0 0 */2 * mon#2", "UTC", "2027-01-11T00:00:00Z", "2027-08-09T00:00:00Z"},
		// The clocks change on these very days, and the day is the zone's own.
		{"30 2 * * sunL", "Europe/Berlin", "2027-03-01T00:00:00Z", "2027-03-28T03:00:00+02:00"},
		{"30 2 L * *", "Europe/Berlin", "2027-10-31T02:30:00+02:00", "2027-11-30T02:30:00+01:00"},
		{"0 0 L * *", "Pacific/Auckland", "2027-06-01T00:00:00Z", "2027-06-30T00:00:00+12:00"},
	} {
		checkNext(t, row[0], row[1], row[2], row[3])
	}
}

func TestReadableDaysAreTheirCronForms(t *testing.T) {
	for readable, short := range map[[2]string][2]string{
		{"last", "*"}:                       {"L", "*"},
		{"1, Last Day", "*"}:                {"1,L", "*"},
		{"last-2", "*"}:                     {"L-2", "*"},
		{"last working day", "*"}:           {"LW", "*"},
		{"last_weekday", "*"}:               {"LW", "*"},
		{"first business day", "*"}:         {"1W", "*"},
		{"working day nearest 15", "*"}:     {"15W", "*"},
		{"working day nearest last-2", "*"}: {"L-2W", "*"},
		{"*", "second Monday"}:              {"*", "1#2"},
		{"*", "last-fri,3rd sun"}:           {"*", "5L,7#3"},
	} {
		got, err := ParseCalendar([5]string{"0", "0", readable[0], "*", readable[1]}, time.UTC)
		if want := mustCron(t, "0 0 "+short[0]+" * "+short[1], "UTC"); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q is not %q: %v", readable, short, err)
		}
	}
}

func TestWordsOfDaysThatVary(t *testing.T) {
	for expr, want := range map[string]string{
		"0 17 LW * *":         "at 17:00 on the last working day of the month",
		"0 0 1,L,L * *":       "at 00:00 on day 1 and the last day of the month",
		"0 0 L-2 3 *":         "at 00:00 on the day 2 days before the last in Mar",
		"0 0 15W * *":         "at 00:00 on the working day nearest day 15 of the month",
		"0 0 * * mon#2,5L":    "at 00:00 on the second Mon and the last Fri of the month",
		"0 0 L * fri":         "at 00:00 either on the last day or on Fri",
		"0 17 26-31 * 1-5":    "at 17:00 either on day 26-31 or on Mon-Fri",
		"0 0 */15 * mon#1,5L": "at 00:00 on day 1, 16 and 31 if it is the first Mon or the last Fri of the month",
	} {
		if got := mustCron(t, expr, "UTC").String(); got != want {
			t.Errorf("%s: got %q, want %q", expr, got, want)
		}
	}
}

func TestRefusalsOfDaysThatVary(t *testing.T) {
	for expr, want := range map[string]string{
		"0 0 L-31 * *":      "30 days at most",
		"0 0 32W * *":       "not a valid day of month",
		"0 0 W * *":         "15W",
		"0 0 1-5W * *":      "alone or in a list",
		"0 0 L/2 * *":       "alone or in a list",
		"0 0 mon#2 * *":     "day of week",
		"0 0 * * L":         "friL",
		"0 0 * * mon#0":     "#1 to #5",
		"0 0 * * mon#6":     "monL",
		"0 0 * * 8L":        "not a valid day of week",
		"0 0 * * mon-fri#2": "alone or in a list",
		"0 L * * *":         "not a valid hour",
		"0 0 L-29 2 *":      "never",
		"0 0 31W 4 *":       "never",
		"0 0 */31 * mon#2":  "never",
	} {
		_, err := ParseCron(expr, time.UTC)
		checkRefusal(t, expr, err, want)
	}
}

func TestMeansBoth(t *testing.T) {
	for days, want := range map[string]bool{
		"26-31 * mon-fri": true, "1-7 * mon": true, "13 * fri": true, "L * 1-5": true, "1,15 * 1-5": true,
		"1,15 * fri": false, "1-7 * *": false, "*/2 * mon": false, "1-31 * 0-6": false, "L * mon#1": false,
	} {
		if got := mustCron(t, "0 0 "+days, "UTC").MeansBoth(); got != want {
			t.Errorf("%s: got %v", days, got)
		}
	}
}
