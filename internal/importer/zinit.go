package importer

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/lang"
)

func (im *importer) convertZinit(src source) {
	z, err := decodeZinitTOML(src)
	if faults, ok := errors.AsType[lang.Diagnostics](err); ok {
		im.faults = append(im.faults, faults...)
		return
	}
	name := cmp.Or(z.Name, src.stem())
	if z.Exec == "" {
		im.fail(src.at(0), "The service has no exec", "Only files with a [service] table that says what to run can be imported.")
		return
	}
	s := im.newService(name, name)
	z.fill(s, src, true)
	for _, key := range z.Unknown {
		s.omit(src.lineOf(key[strings.LastIndex(key, ".")+1:]), key, "svcplan has nothing like it, or the value is of the wrong type.")
	}
	im.turnOff = append(im.turnOff, "`zinit stop "+shellQuote(name)+"`, and remove its file.")
}

// decodeZinitTOML returns a [lang.Diagnostics] for a file that is not TOML.
func decodeZinitTOML(src source) (*Zinit, error) {
	var tables map[string]any
	err := toml.Unmarshal([]byte(src.text), &tables)
	var data []byte
	if err == nil {
		data, err = json.Marshal(tables)
	}
	if err == nil {
		return DecodeZinit(data)
	}
	at, detail := src.at(0), "Check its quotes and brackets."
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		at.line, _ = syntax.Position()
	}
	if strings.ContainsAny(src.text, "“”") {
		detail = `It has curly quotes. Replace them with a straight ".`
	}
	return nil, lang.Diagnostics{at.diagnostic(lang.Error, "Invalid TOML: "+strings.TrimPrefix(err.Error(), "toml: "), detail)}
}

// HCL returns the service as a configuration file, and warnings about it. Its
// name and dependencies are taken as they are. A oneshot runs at startup, or
// else only on demand.
func (z *Zinit) HCL(atStartup bool) (string, lang.Diagnostics) {
	im := &importer{}
	s := &service{Block: im.file.Add("service", z.Name), im: im}
	z.fill(s, source{}, atStartup)
	for _, field := range dependencyFields {
		if ids := z.Dependencies[field]; len(ids) > 0 {
			s.Set(field, hcltext.Strings(ids))
		}
	}
	return im.file.String(), im.warnings
}

func (z *Zinit) fill(s *service, src source, atStartup bool) {
	s.Set("command", commandOfLine(z.Exec))
	if z.Dir != "" {
		s.Set("working_dir", hcltext.String(z.Dir))
	}
	s.setLiteralEnv(src.lineOf("env"), z.Env)
	for _, field := range dependencyFields {
		for _, name := range z.Dependencies[field] {
			s.references = append(s.references, reference{field, name, src.lineOf(field)})
		}
	}

	if z.Oneshot && atStartup {
		s.Add("schedule", "").Set("after_startup", hcltext.Literal(0))
	} else if !z.Oneshot {
		s.In("schedule").Set("continuous", yes)
		s.In("schedule").Set("restart_delay", duration(z.RestartDelay))
		lifecycle := s.In("lifecycle")
		lifecycle.Set("restart", hcltext.String(z.Restart))
		lifecycle.Set("max_restarts", hcltext.Literal(z.MaxRestarts))
		if z.RestartDelayMax != NewZinit().RestartDelayMax {
			lifecycle.Set("restart_delay_max", duration(z.RestartDelayMax))
		}
	}
	if z.StartTimeout > 0 {
		s.In("lifecycle").Set("start_timeout", duration(max(z.StartTimeout, time.Second)))
	}
	if z.StopTimeout > 0 {
		s.In("lifecycle").Set("stop_timeout", duration(z.StopTimeout))
	}
	if z.StopSignal != "" {
		s.In("lifecycle").Set("stop_signal", hcltext.String(z.StopSignal))
	}
	if z.HealthType != "" {
		z.fillHealth(s, src.lineOf("[health]"))
	}
}

func (z *Zinit) fillHealth(s *service, at place) {
	check := commandOfLine(z.HealthTarget)
	switch host, port, err := net.SplitHostPort(z.HealthTarget); {
	case z.HealthType == "http":
		check = hcltext.Strings([]string{"curl", "--fail", "--silent", "--show-error", "--url", z.HealthTarget})
		s.differs(at, "The health check now needs curl.")
	case z.HealthType == "tcp" && err == nil:
		check = hcltext.Strings([]string{"nc", "-z", cmp.Or(host, "localhost"), port})
		s.differs(at, "The health check now needs nc.")
	case z.HealthType != "exec" && z.HealthType != "command":
		s.omit(at, fmt.Sprintf("the health check %s %s", z.HealthType, z.HealthTarget), "It is not an exec, http or tcp check.")
		return
	}
	health := s.In("health")
	health.Set("command", check)
	if z.HealthInterval > 0 {
		health.Set("interval", duration(z.HealthInterval))
	}
	health.Set("on_unhealthy", hcltext.String("restart"))
	if len(z.HealthTuning) > 0 {
		s.omit(at, strings.Join(z.HealthTuning, ", "), "A check has no retries or timeout of its own; lifecycle.start_timeout is the time to come up.")
	}
}

// commandOfLine makes a list of a line that needs no shell.
func commandOfLine(line string) hcltext.Expr {
	if words, ok := plainWords(line); ok {
		return hcltext.Strings(words)
	}
	return hcltext.String(line)
}
