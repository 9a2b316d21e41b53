// Package zinit reads the service definitions of the zinit supervisor.
//
// Start with [Service], which [Read] makes from TOML and [Decode] from JSON, and
// which [Service.HCL] writes as a configuration. That is how ad hoc services are
// added; `svcplan import` goes through [Convert].
package zinit

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/lang"
)

var dependencyFields = []string{"after", "requires", "wants", "conflicts"}

// Service is a service as the zinit supervisor describes it.
type Service struct {
	Name, Exec, Dir string
	Oneshot         bool
	Env             map[string]string
	// Dependencies are by field: after, requires, wants and conflicts.
	Dependencies map[string][]string

	Restart, StopSignal           string
	RestartDelay, RestartDelayMax time.Duration
	StartTimeout, StopTimeout     time.Duration
	MaxRestarts                   int

	HealthType, HealthTarget string
	HealthInterval           time.Duration
	// HealthTuning lists the keys of the check that svcplan has no use for.
	HealthTuning []string

	// Unknown lists the keys that are not zinit's, or whose values do not fit.
	Unknown []string
}

// New returns a service with zinit's defaults.
func New() *Service {
	return &Service{
		Env:             map[string]string{},
		Dependencies:    map[string][]string{},
		Restart:         "on-failure",
		RestartDelay:    time.Second,
		RestartDelayMax: 5 * time.Minute,
		MaxRestarts:     10,
	}
}

// Read reads a service from a TOML file's bytes.
func Read(path string, data []byte) (*Service, error) {
	text, err := textfile.Decode(data)
	if p, ok := errors.AsType[*textfile.Problem](err); ok {
		at := source.Place{Path: path, Line: p.Line}
		return nil, lang.Diagnostics{at.Diagnostic(lang.Error, p.Summary, p.Remedy)}
	}
	return decodeTOML(source.File{Path: path, Text: text.Content})
}

// decodeTOML returns a [lang.Diagnostics] for a file that is not TOML.
func decodeTOML(src source.File) (*Service, error) {
	var tables map[string]any
	err := toml.Unmarshal([]byte(src.Text), &tables)
	var data []byte
	if err == nil {
		data, err = json.Marshal(tables)
	}
	if err == nil {
		return Decode(data)
	}
	at := src.At(0)
	detail := "Check its quotes and brackets."
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		at.Line, _ = syntax.Position()
	}
	if strings.ContainsAny(src.Text, "“”") {
		detail = `It has curly quotes. Replace them with a straight ".`
	}
	summary := "Invalid TOML: " + strings.TrimPrefix(err.Error(), "toml: ")
	return nil, lang.Diagnostics{at.Diagnostic(lang.Error, summary, detail)}
}

// Decode reads a service from a JSON object of zinit's tables.
func Decode(data []byte) (*Service, error) {
	var tables map[string]json.RawMessage
	if err := json.Unmarshal(data, &tables); err != nil {
		return nil, err
	}
	z := New()
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		var table map[string]json.RawMessage
		if err := json.Unmarshal(tables[name], &table); err != nil {
			z.Unknown = append(z.Unknown, name)
		}
		for _, key := range slices.Sorted(maps.Keys(table)) {
			if string(table[key]) == "null" {
				continue
			}
			ok := z.set(name+"."+key, table[key])
			if !ok {
				z.Unknown = append(z.Unknown, name+"."+key)
			}
		}
	}
	return z, nil
}

// set stores the value of a key such as "service.name", and reports whether both are valid.
func (z *Service) set(key string, value json.RawMessage) (ok bool) {
	text, isScalar := scalarText(value)
	word := strings.TrimSpace(text)
	number, err := strconv.ParseUint(word, 10, 40)
	durations := map[string]*time.Duration{
		"lifecycle.restart_delay_ms":     &z.RestartDelay,
		"lifecycle.restart_delay_max_ms": &z.RestartDelayMax,
		"lifecycle.start_timeout_ms":     &z.StartTimeout,
		"lifecycle.stop_timeout_ms":      &z.StopTimeout,
		"health.interval_ms":             &z.HealthInterval,
	}
	if target := durations[key]; target != nil {
		if err == nil {
			*target = time.Duration(number) * time.Millisecond
		}
		return err == nil
	}

	switch table, field, _ := strings.Cut(key, "."); {
	case table == "dependencies" && slices.Contains(dependencyFields, field):
		var names []string
		if isScalar {
			names = []string{word}
		}
		ok = isScalar || json.Unmarshal(value, &names) == nil
		z.Dependencies[field] = names
		return ok
	case key == "service.env":
		return z.setEnv(value)
	case !isScalar:
		return false
	}

	switch key {
	case "service.name":
		z.Name = word
	case "service.exec":
		z.Exec = word
	case "service.dir":
		z.Dir = word
	case "service.oneshot":
		z.Oneshot = lex.IsTrue(word)
		return z.Oneshot || strings.EqualFold(word, "false")
	case "lifecycle.restart":
		z.Restart = strings.ReplaceAll(strings.ToLower(word), "_", "-")
	case "lifecycle.stop_signal":
		z.StopSignal = word
	case "lifecycle.max_restarts":
		if err == nil {
			z.MaxRestarts = int(number)
		}
		return err == nil
	case "health.type":
		z.HealthType = strings.ToLower(word)
	case "health.target", "health.command":
		z.HealthTarget = word
	case "health.timeout_ms", "health.retries", "health.start_period_ms", "health.expect_status":
		z.HealthTuning = append(z.HealthTuning, key)
	default:
		return key == "logging.buffer_lines" // logs are files here, so there is no buffer
	}
	return true
}

func (z *Service) setEnv(table json.RawMessage) (ok bool) {
	var values map[string]json.RawMessage
	ok = json.Unmarshal(table, &values) == nil
	for name, value := range values {
		text, isScalar := scalarText(value)
		z.Env[name] = text
		ok = ok && isScalar
	}
	return ok
}

func scalarText(value json.RawMessage) (text string, ok bool) {
	if json.Unmarshal(value, &text) == nil {
		return text, !strings.ContainsRune(text, 0)
	}
	return string(value), value[0] != '{' && value[0] != '['
}
