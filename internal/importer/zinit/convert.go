package zinit

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// Convert converts one TOML file.
func Convert(conv *convert.Conversion, src source.File) {
	z, err := decodeTOML(src)
	if diagnostics, ok := errors.AsType[lang.Diagnostics](err); ok {
		conv.Errors = append(conv.Errors, diagnostics...)
		return
	}
	name := cmp.Or(z.Name, src.Stem())
	if z.Exec == "" {
		conv.Fail(src.At(0), "The service has no exec",
			"Only files with a [service] table that says what to run can be imported.")
		return
	}
	s := conv.NewService(name, name)
	z.fill(s, src, true)
	for _, key := range z.Unknown {
		field := key[strings.LastIndex(key, ".")+1:]
		s.Omit(src.LineOf(field), key, "svcplan has nothing like it, or the value is of the wrong type.")
	}
	conv.TurnOff = append(conv.TurnOff, "`zinit stop "+lex.ShellQuote(name)+"`, and remove its file.")
}

// HCL returns the service as a configuration file, and warnings about it. Its
// name and dependencies are taken as they are. A oneshot runs at startup, or
// else only on demand.
func (z *Service) HCL(atStartup bool) (string, lang.Diagnostics) {
	conv := &convert.Conversion{}
	s := conv.NewServiceWithID(z.Name)
	z.fill(s, source.File{}, atStartup)
	for _, field := range dependencyFields {
		if ids := z.Dependencies[field]; len(ids) > 0 {
			s.Set(field, hcltext.Strings(ids))
		}
	}
	return conv.Config.String(), conv.Warnings
}

func (z *Service) fill(s *convert.Service, src source.File, atStartup bool) {
	s.Set("command", commandOfLine(z.Exec))
	if z.Dir != "" {
		s.Set("working_dir", hcltext.String(z.Dir))
	}
	s.SetLiteralEnv(src.LineOf("env"), z.Env)
	for _, field := range dependencyFields {
		for _, name := range z.Dependencies[field] {
			s.AddDependency(src.LineOf(field), field, name)
		}
	}

	if z.Oneshot && atStartup {
		s.Add("schedule", "").Set("after_startup", hcltext.Literal(0))
	} else if !z.Oneshot {
		s.In("schedule").Set("continuous", convert.True)
		s.In("schedule").Set("restart_delay", convert.Duration(z.RestartDelay))
		lifecycle := s.In("lifecycle")
		lifecycle.Set("restart", hcltext.String(z.Restart))
		lifecycle.Set("max_restarts", hcltext.Literal(z.MaxRestarts))
		if z.RestartDelayMax != New().RestartDelayMax {
			lifecycle.Set("restart_delay_max", convert.Duration(z.RestartDelayMax))
		}
	}
	if z.StartTimeout > 0 {
		s.In("lifecycle").Set("start_timeout", convert.Duration(max(z.StartTimeout, time.Second)))
	}
	if z.StopTimeout > 0 {
		s.In("lifecycle").Set("stop_timeout", convert.Duration(z.StopTimeout))
	}
	if z.StopSignal != "" {
		s.In("lifecycle").Set("stop_signal", hcltext.String(z.StopSignal))
	}
	if z.HealthType != "" {
		z.fillHealth(s, src.LineOf("[health]"))
	}
}

func (z *Service) fillHealth(s *convert.Service, at source.Place) {
	check := commandOfLine(z.HealthTarget)
	host, port, err := net.SplitHostPort(z.HealthTarget)
	switch {
	case z.HealthType == "http":
		check = hcltext.Strings([]string{"curl", "--fail", "--silent", "--show-error", "--url", z.HealthTarget})
		s.Differs(at, "The health check now needs curl.")
	case z.HealthType == "tcp" && err == nil:
		check = hcltext.Strings([]string{"nc", "-z", cmp.Or(host, "localhost"), port})
		s.Differs(at, "The health check now needs nc.")
	case z.HealthType != "exec" && z.HealthType != "command":
		what := fmt.Sprintf("the health check %s %s", z.HealthType, z.HealthTarget)
		s.Omit(at, what, "It is not an exec, http or tcp check.")
		return
	}
	health := s.In("health")
	health.Set("command", check)
	if z.HealthInterval > 0 {
		health.Set("interval", convert.Duration(z.HealthInterval))
	}
	health.Set("on_unhealthy", hcltext.String(schema.OnUnhealthyRestart))
	if len(z.HealthTuning) > 0 {
		s.Omit(at, strings.Join(z.HealthTuning, ", "),
			"A check has no retries or timeout of its own; lifecycle.start_timeout is the time to come up.")
	}
}
