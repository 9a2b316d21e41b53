package systemd

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/schema"
)

func (s *unitService) convertType() {
	switch d := s.unit.last("Service", "Type"); {
	case d == nil:
	case strings.EqualFold(d.value, "forking"):
		s.Omit(d.at, d.String(), "svcplan watches the process that it starts. Make the program stay in the foreground.")
	case strings.HasPrefix(d.value, "notify"), d.value == "dbus":
		s.Omit(d.at, d.String(), "To say when the service is up, add a health check.")
	}
}

func (s *unitService) convertRestart() {
	restart := strings.ToLower(s.unit.value("Service", "Restart"))
	switch restart {
	case "", "no":
		restart = schema.RestartNever
	case "always", "on-failure":
	default:
		d := s.unit.last("Service", "Restart")
		s.Differs(d.at, d.String()+" became a restart after any failure.")
		restart = schema.RestartOnFailure
	}
	delay, hasDelay := s.span(s.unit.last("Service", "RestartSec"))
	switch {
	case s.isDaemon:
		if restart != schema.RestartAlways {
			s.In("lifecycle").Set("restart", hcltext.String(restart))
		}
		if hasDelay {
			s.In("schedule").Set("restart_delay", convert.Duration(delay))
		}
	case restart != schema.RestartNever:
		s.In("restart_policy").Set("on_failure", hcltext.String(schema.OnFailureRetry))
		if hasDelay {
			s.In("restart_policy").In("backoff").Set("initial", convert.Duration(delay))
		}
	}
}

func (s *unitService) convertTimeouts() {
	if !s.isDaemon {
		limit := s.unit.last("Service", "RuntimeMaxSec")
		if strings.EqualFold(s.unit.value("Service", "Type"), "oneshot") {
			limit = cmp.Or(s.unit.last("Service", "TimeoutStartSec", "TimeoutSec"), limit)
		}
		d, ok := s.span(limit)
		if ok && d > 0 {
			s.Set("timeout", convert.Duration(d))
		}
	} else {
		d, ok := s.span(s.unit.last("Service", "TimeoutStartSec", "TimeoutSec"))
		if ok && d >= time.Second {
			s.In("lifecycle").Set("start_timeout", convert.Duration(d))
		}
	}
	d, ok := s.span(s.unit.last("Service", "TimeoutStopSec", "TimeoutSec"))
	if ok && d > 0 {
		s.In("lifecycle").Set("stop_timeout", convert.Duration(d))
	}
	if signal := s.unit.last("Service", "KillSignal"); signal != nil {
		s.setSignal(signal.at, signal.value)
	}
}

func (s *unitService) setSignal(at source.Place, signal string) {
	name := "SIG" + strings.TrimPrefix(strings.ToUpper(signal), "SIG")
	known := schematree.Service().Properties["lifecycle"].Properties["stop_signal"].Enum
	if slices.Contains(known, name) {
		s.In("lifecycle").Set("stop_signal", hcltext.String(name))
	} else {
		s.Omit(at, "the stop signal "+signal, "stop_signal takes "+strings.Join(known, ", ")+".")
	}
}

func (s *unitService) convertLimits() {
	for _, limit := range []struct{ key, field, units string }{
		{"Nice", "nice", ""},
		{"MemoryMax", "memory", "MGT"},
		{"CPUQuota", "cpu", "%"},
	} {
		d := s.unit.last("Service", limit.key)
		if d == nil {
			continue
		}
		number := strings.TrimRight(d.value, limit.units)
		switch n, err := strconv.Atoi(number); {
		case err != nil:
			d.taken = false // it passes through as it is
		case limit.field == "memory" && number != d.value:
			s.In("limits").Set(limit.field, hcltext.String(d.value))
		default:
			s.In("limits").Set(limit.field, hcltext.Literal(n))
		}
	}
}
