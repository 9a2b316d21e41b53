package report

import (
	"bytes"
	"fmt"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Sample is one service at one moment.
type Sample struct {
	backends.Ref
	store.Totals
	Failures int            `json:"consecutive_failures"`
	Paused   bool           `json:"paused"`
	Breaker  policy.Breaker `json:"circuit_breaker"`
	Queued   int            `json:"queue_depth"`
	Running  int            `json:"running"`
	// Trouble means that `status --check` would fail. NextDue is zero if nothing is due.
	Trouble bool      `json:"trouble"`
	NextDue time.Time `json:"next_due,omitzero"`
}

// HasMetrics reports whether a service is among the Prometheus metrics.
func HasMetrics(f *job.File) bool {
	return f.Service.Metrics.Enabled && f.Service.Metrics.EmitTo != schema.EmitToActivity
}

// SampleOf returns the sample of a service, given its queued and running runs.
func SampleOf(ref backends.Ref, summary store.Summary, active []*store.Run, now time.Time) Sample {
	state := summary.Policy
	s := Sample{
		Ref: ref, Totals: summary.Totals, Failures: state.Failures, Paused: state.Pause != nil,
		Breaker: state.BreakerUntil(summary.CooldownEnd, now), Trouble: state.Ailing(),
	}
	for _, run := range active {
		if run.Running() {
			s.Running++
		} else {
			s.Queued++
		}
	}
	return s
}

// family is one metric. With a label, it has a value for each of the variants.
type family struct {
	name, kind, help string
	label            string
	variants         []string
	values           func(Sample) []float64
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func gauge(name, help string, value func(Sample) float64) family {
	values := func(s Sample) []float64 { return []float64{value(s)} }
	return family{name: name, kind: "gauge", help: help, values: values}
}

func families() []family {
	return []family{
		{
			name: "runs_total", kind: "counter", help: "Runs that have ended.",
			label: "outcome", variants: []string{"success", "degraded", "failed", "skipped", "cancelled"},
			values: func(s Sample) []float64 {
				return []float64{
					float64(s.Success), float64(s.Degraded), float64(s.Failed),
					float64(s.Skipped), float64(s.Cancelled),
				}
			},
		},
		gauge("run_duration_min_seconds", "The shortest run.", func(s Sample) float64 { return s.MinSeconds }),
		gauge("run_duration_mean_seconds", "The mean length of a run.",
			func(s Sample) float64 { return s.MeanSeconds }),
		gauge("run_duration_max_seconds", "The longest run.", func(s Sample) float64 { return s.MaxSeconds }),
		gauge("last_success_timestamp_seconds", "When the last good run ended; 0 if none has.",
			func(s Sample) float64 { return float64(max(s.LastSuccess.Unix(), 0)) }),
		gauge("consecutive_failures", "Failed runs in a row.", func(s Sample) float64 { return float64(s.Failures) }),
		gauge("paused", "1 while the service is paused.", func(s Sample) float64 { return oneIf(s.Paused) }),
		{
			name: "circuit_breaker_state", kind: "gauge", help: "1 for the state that the breaker is in.",
			label: "state", variants: []string{"closed", "open", "half_open"},
			values: func(s Sample) []float64 {
				is := func(position policy.Breaker) float64 { return oneIf(s.Breaker == position) }
				return []float64{is(policy.Closed), is(policy.Open), is(policy.HalfOpen)}
			},
		},
		gauge("queue_depth", "Runs that are waiting.", func(s Sample) float64 { return float64(s.Queued) }),
		gauge("running", "Runs in progress.", func(s Sample) float64 { return float64(s.Running) }),
		gauge("trouble", "1 while the service is in trouble.", func(s Sample) float64 { return oneIf(s.Trouble) }),
		{
			name: "next_due_timestamp_seconds", kind: "gauge", help: "The next due time that is not dealt with.",
			values: func(s Sample) []float64 {
				if s.NextDue.IsZero() {
					return nil // an alert would take 0 for long ago
				}
				return []float64{float64(s.NextDue.Unix())}
			},
		},
	}
}

// Prometheus returns the samples in Prometheus's text format.
func Prometheus(samples []Sample) []byte {
	var out bytes.Buffer
	for _, f := range families() {
		f.writeHead(&out)
		for _, sample := range samples {
			out.WriteString(f.lines(sample, labelsOf(sample)))
		}
	}
	return out.Bytes()
}

func labelsOf(s Sample) string { return fmt.Sprintf("project=%q,service=%q", s.Project, s.Service) }

func (f family) writeHead(out *bytes.Buffer) {
	fmt.Fprintf(out, "# HELP svcplan_%[1]s %[2]s\n# TYPE svcplan_%[1]s %[3]s\n", f.name, f.help, f.kind)
}

func (f family) lines(sample Sample, labels string) (text string) {
	for i, value := range f.values(sample) {
		variant := ""
		if f.label != "" {
			variant = fmt.Sprintf(",%s=%q", f.label, f.variants[i])
		}
		text += fmt.Sprintf("svcplan_%s{%s%s} %s\n", f.name, labels, variant, strconv.FormatFloat(value, 'f', -1, 64))
	}
	return text
}
