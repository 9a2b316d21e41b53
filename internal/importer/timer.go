package importer

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/schedule"
)

func (s *unitService) convertSchedules(startsAtBoot bool) {
	switch {
	case s.isDaemon:
		s.Add("schedule", "").Set("continuous", yes)
	case startsAtBoot:
		s.Add("schedule", "").Set("after_startup", hcltext.Literal(0))
	}
	for _, timer := range s.timers {
		jitter, _ := s.span(timer.last("Timer", "RandomizedDelaySec"))
		persistent := isTrue(timer.value("Timer", "Persistent"))
		for _, d := range timer.all("Timer", "OnCalendar", "OnBootSec", "OnStartupSec", "OnActiveSec", "OnUnitActiveSec", "OnUnitInactiveSec") {
			var b *hcltext.Block
			if d.key == "OnCalendar" {
				b = s.addCalendar(d, persistent)
			} else {
				b = s.addMonotonic(d)
			}
			if b != nil && jitter > 0 {
				b.Set("jitter", duration(jitter))
			}
		}
	}
}

func (s *unitService) addCalendar(d *directive, persistent bool) *hcltext.Block {
	c, err := parseCalendar(d.value)
	if err != nil {
		s.omit(d.at, d.String(), err.Error()+".")
		return nil
	}
	if every := c.interval(); every > 0 {
		b := s.addInterval(d.at, every)
		setCatchUp(b, persistent, every)
		return b
	}
	if len(c.seconds) != 1 || c.seconds[0] != 0 {
		s.differs(d.at, "The seconds of "+d.String()+" were dropped: it runs once, as each minute starts.")
	}
	b := c.addTo(s.service)
	setCatchUp(b, persistent, c.longestGap())
	return b
}

func (s *unitService) addMonotonic(d *directive) *hcltext.Block {
	wait, ok := s.span(d)
	if !ok {
		return nil
	}
	if d.key == "OnUnitActiveSec" {
		return s.addInterval(d.at, wait)
	}
	b := s.Add("schedule", "")
	switch d.key {
	case "OnUnitInactiveSec":
		b.Set("after_success", duration(max(wait, time.Second)))
	case "OnActiveSec":
		s.differs(d.at, d.String()+" now counts from startup alone, and not from when the timer is installed.")
		fallthrough
	default:
		b.Set("after_startup", duration(wait))
	}
	return b
}

// span reads a directive's time span. It is not ok if it is unset or infinite.
func (s *unitService) span(d *directive) (_ time.Duration, ok bool) {
	if d == nil || strings.EqualFold(d.value, "infinity") {
		return 0, false
	}
	span, ok := parseSpan(d.value)
	if !ok {
		s.omit(d.at, d.String(), "It is not a time span.")
	}
	return span, ok
}

// parseSpan reads systemd's time spans. They have units that svcplan lacks, and M is a month.
func parseSpan(text string) (total time.Duration, ok bool) {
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
