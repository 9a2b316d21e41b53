package hostzone

import (
	"testing"
	"time"
	_ "time/tzdata"
)

func TestWindowsRulesMatchTheDatabase(t *testing.T) {
	const hour = 3600
	for name, r := range map[string]rules{
		"Asia/Kolkata":     {standard: -330},
		"Europe/Berlin":    {-60, -120, change{3, 5, 0, 2 * hour}, change{10, 5, 0, 3 * hour}},
		"America/St_Johns": {210, 150, change{3, 2, 0, 2 * hour}, change{11, 1, 0, 2 * hour}},
		"Australia/Sydney": {-600, -660, change{10, 1, 0, 2 * hour}, change{4, 1, 0, 3 * hour}},
	} {
		want, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		got := r.location()
		for at := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() == 2024; at = at.Add(30 * time.Minute) {
			if g, w := at.In(got).Format(time.RFC3339), at.In(want).Format(time.RFC3339); g != w {
				t.Fatalf("%s: got %s, want %s", name, g, w)
			}
		}
	}
}
