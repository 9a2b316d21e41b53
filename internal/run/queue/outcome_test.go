package queue

import (
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

func TestMetricsShowTheBreakerAsAdmissionSeesIt(t *testing.T) {
	failedAt := time.Unix(1_800_000_000, 0)
	breaker := &schema.CircuitBreaker{Enabled: true, Threshold: 1, Cooldown: schema.Duration(time.Minute)}
	turnedOff := &schema.CircuitBreaker{Cooldown: breaker.Cooldown}
	for name, c := range map[string]struct {
		breaker *schema.CircuitBreaker
		after   time.Duration
		want    policy.Breaker
	}{
		"cooling down":   {breaker: breaker, after: time.Second, want: policy.Open},
		"cooled down":    {breaker: breaker, after: time.Hour, want: policy.HalfOpen},
		"clock set back": {breaker: breaker, after: -24 * time.Hour, want: policy.HalfOpen},
		"turned off":     {breaker: turnedOff, after: time.Second, want: policy.Closed},
		"removed":        {breaker: nil, after: time.Second, want: policy.Closed},
	} {
		summary := store.Summary{Policy: policy.State{Failures: 1, FailedAt: failedAt, Tripped: true}}
		NoteJobFile(&job.File{Service: schema.Service{CircuitBreaker: breaker}}, &summary)
		f := &job.File{Service: schema.Service{CircuitBreaker: c.breaker}}
		NoteJobFile(f, &summary)

		now := failedAt.Add(c.after)
		admission := summary.Policy.Breaker(&f.Service, now)
		metrics := report.SampleOf(f.Ref(), summary, nil, now).Breaker
		if admission != c.want || metrics != c.want {
			t.Errorf("%s: admission sees %s and the metrics show %s, want %s", name, admission, metrics, c.want)
		}
	}
}
