package systemd

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

// knowsZone reports whether systemd can read a zone's rules. If not, it drops each event that names it.
func (b *backend) knowsZone(name string) bool {
	return name == "" || name == "UTC" || b.HasZone == nil || b.HasZone(name)
}

// addUnknownZone wakes the job each day at c's times, under every offset that its zone has.
func (t *timer) addUnknownZone(c backends.Calendar, zone *wake.Zone) {
	const minutesPerDay = 24 * 60
	for _, offset := range zone.Offsets {
		daily := backends.Calendar{
			Days: wake.Steps(1, 1, 32), Months: wake.Steps(1, 1, 13), Weekdays: wake.Steps(0, 1, 7), Zone: "UTC",
			Second: c.Second,
		}
		for _, hour := range c.Hours {
			for _, minute := range c.Minutes {
				inUTC := (hour*60 + minute - offset + minutesPerDay) % minutesPerDay
				daily.Hours, daily.Minutes = append(daily.Hours, inUTC/60), append(daily.Minutes, inUTC%60)
			}
		}
		daily.Hours, daily.Minutes = wake.Set(daily.Hours), wake.Set(daily.Minutes)
		t.onCalendar = appendNew(t.onCalendar, calendarEvent(daily))
	}
	const format = "systemd does not know the zone %s, which /usr/share/zoneinfo lacks, so it wakes svcplan " +
		"once for each of the zone's offsets; the job still runs only when due."
	t.warnings = appendNew(t.warnings, fmt.Sprintf(format, c.Zone))
}

// zoneFaults reports a timer whose zone has gone since the apply, as old names do in an upgrade to Debian 13.
func (b *backend) zoneFaults(unit backends.Unit) []backends.Fault {
	file, _ := definition(unit, timerExt)
	own, _, _ := strings.Cut(string(file.Content), "\nAccuracySec=") // native wake-ups follow, and make nothing due
	for line := range strings.Lines(own) {
		if !strings.HasPrefix(line, "OnCalendar=") {
			continue
		}
		words := strings.Fields(line)
		last := words[len(words)-1]
		followsClock := len(words) > 1 && strings.Contains(words[len(words)-2], ":")
		namesZone := followsClock && strings.IndexFunc(last, unicode.IsUpper) == 0
		if namesZone && !b.knowsZone(last) {
			detail := "systemd does not know the zone " + last + ", so the timer misses its times; " +
				"`svcplan apply` writes one that does without it"
			return []backends.Fault{{Kind: backends.FaultPlatform, Path: file.Path, Detail: detail}}
		}
	}
	return nil
}
