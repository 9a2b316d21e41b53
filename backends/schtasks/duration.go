package schtasks

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends/internal/wake"
)

var durationSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^P(?:(\d{1,5})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,8})M)?(?:(\d{1,9})S)?)?$`)
})

// parseDuration reads an xs:duration without years or months.
func parseDuration(text string) (d time.Duration, ok bool) {
	match := durationSyntax().FindStringSubmatch(text)
	incomplete := text == "P" || strings.HasSuffix(text, "T")
	if match == nil || incomplete {
		return 0, false
	}
	for i, unit := range []time.Duration{wake.Day, time.Hour, time.Minute, time.Second} {
		n, _ := strconv.Atoi(match[i+1])
		d += time.Duration(n) * unit
	}
	return d, true
}

// formatDuration writes an xs:duration, rounded up to the second.
func formatDuration(d time.Duration) string {
	count := func(unit time.Duration) string { return strconv.FormatInt(int64((d+unit-1)/unit), 10) }
	switch {
	case d == 0:
		return "PT0S"
	case d%wake.Day == 0:
		return "P" + count(wake.Day) + "D"
	case d%time.Hour == 0:
		return "PT" + count(time.Hour) + "H"
	case d%time.Minute == 0:
		return "PT" + count(time.Minute) + "M"
	default:
		return "PT" + count(time.Second) + "S"
	}
}
