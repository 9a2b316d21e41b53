package hostzone

import (
	"cmp"
	"sync"
	"syscall"
	"time"
)

// Go ignores TZ on Windows, so its zone is right until the setting changes.
var host = &setting{zone: time.Local}

// setting is the system's zone as it was last seen.
type setting struct {
	mu   sync.Mutex
	seen *rules
	zone *time.Location
}

func (s *setting) current() *time.Location {
	s.mu.Lock()
	defer s.mu.Unlock()
	var info syscall.Timezoneinformation
	if _, err := syscall.GetTimeZoneInformation(&info); err != nil {
		return s.zone
	}
	now := rulesOf(&info)
	switch {
	case s.seen == nil:
		_, _ = time.Now().In(s.zone).Zone() // Go reads the setting at its first use
	case *s.seen != now:
		s.zone = cmp.Or(now.location(), s.zone)
	}
	s.seen = &now
	return s.zone
}

func rulesOf(info *syscall.Timezoneinformation) rules {
	if info.StandardDate.Month == 0 {
		return rules{standard: int(info.Bias)}
	}
	return rules{
		standard: int(info.Bias + info.StandardBias),
		daylight: int(info.Bias + info.DaylightBias),
		start:    changeOf(info.DaylightDate),
		end:      changeOf(info.StandardDate),
	}
}

func changeOf(t syscall.Systemtime) change {
	const almostASecond = 999 // midnight is written as 23:59:59.999
	second := int(t.Hour)*3600 + int(t.Minute)*60 + int(t.Second) + int(t.Milliseconds)/almostASecond
	return change{month: int(t.Month), week: int(t.Day), weekday: int(t.DayOfWeek), second: second}
}
