package clock

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/schedule"
)

// ParseSpan reads systemd's time spans. They have units that svcplan lacks, and M
// is a month. An ISO 8601 duration is one too, once its P and T are gone.
func ParseSpan(text string) (total time.Duration, ok bool) {
	const year, century = 365.25 * 86400, 100 * 365 * 86400
	var seconds float64
	for text = strings.TrimSpace(text); text != ""; {
		rest := strings.TrimLeft(text, "0123456789.")
		n, err := strconv.ParseFloat(text[:len(text)-len(rest)], 64)
		if err != nil {
			return 0, false
		}
		rest = strings.TrimSpace(rest)
		text = strings.TrimLeftFunc(rest, unicode.IsLetter)
		switch unit := rest[:len(rest)-len(text)]; unit {
		case "M", "month", "months":
			seconds += n * year / 12
		case "y", "year", "years":
			seconds += n * year
		case "us", "usec", "µs", "μs":
			seconds += n / 1e6
		default:
			size, err := schedule.ParseDuration("1" + unit)
			if err != nil {
				return 0, false
			}
			seconds += n * size.Seconds()
		}
		text = strings.TrimSpace(text)
	}
	return time.Duration(math.Round(seconds*1000)) * time.Millisecond, seconds <= century
}
