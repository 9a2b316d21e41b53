package systemd

import (
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/clock"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
)

func (s *unitService) convertSchedules(startsAtBoot bool) {
	switch {
	case s.isDaemon:
		s.Add("schedule", "").Set("continuous", convert.True)
	case startsAtBoot:
		s.Add("schedule", "").Set("after_startup", hcltext.Literal(0))
	}
	for _, timer := range s.timers {
		jitter, _ := s.span(timer.last("Timer", "RandomizedDelaySec"))
		persistent := lex.IsTrue(timer.value("Timer", "Persistent"))
		triggers := timer.all("Timer",
			"OnCalendar", "OnBootSec", "OnStartupSec", "OnActiveSec", "OnUnitActiveSec", "OnUnitInactiveSec")
		for _, d := range triggers {
			var b *hcltext.Block
			if d.key == "OnCalendar" {
				b = s.addCalendar(d, persistent)
			} else {
				b = s.addMonotonic(d)
			}
			if b != nil && jitter > 0 {
				b.Set("jitter", convert.Duration(jitter))
			}
		}
	}
}

func (s *unitService) addCalendar(d *directive, persistent bool) *hcltext.Block {
	c, err := parseCalendar(d.value)
	if err != nil {
		s.Omit(d.at, d.String(), err.Error()+".")
		return nil
	}
	if every := c.interval(); every > 0 {
		b := s.AddInterval(d.at, every)
		convert.SetCatchUp(b, persistent, every)
		return b
	}
	if len(c.seconds) != 1 || c.seconds[0] != 0 {
		s.Differs(d.at, "The seconds of "+d.String()+" were dropped: it runs once, as each minute starts.")
	}
	b := s.AddClock(c.Clock)
	convert.SetCatchUp(b, persistent, c.LongestGap())
	return b
}

func (s *unitService) addMonotonic(d *directive) *hcltext.Block {
	wait, ok := s.span(d)
	if !ok {
		return nil
	}
	if d.key == "OnUnitActiveSec" {
		return s.AddInterval(d.at, wait)
	}
	b := s.Add("schedule", "")
	switch d.key {
	case "OnUnitInactiveSec":
		b.Set("after_success", convert.Duration(max(wait, time.Second)))
	case "OnActiveSec":
		s.Differs(d.at, d.String()+" now counts from startup alone, and not from when the timer is installed.")
		fallthrough
	default:
		b.Set("after_startup", convert.Duration(wait))
	}
	return b
}

// span reads a directive's time span. It is not ok if it is unset or infinite.
func (s *unitService) span(d *directive) (_ time.Duration, ok bool) {
	if d == nil || strings.EqualFold(d.value, "infinity") {
		return 0, false
	}
	span, ok := clock.ParseSpan(d.value)
	if !ok {
		s.Omit(d.at, d.String(), "It is not a time span.")
	}
	return span, ok
}
