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
	for name, c := range map[string]struct {
		breaker *schema.CircuitBreaker
		after   time.Duration
		want    policy.Breaker
	}{
		"cooling down":   {breaker, time.Second, policy.Open},
		"cooled down":    {breaker, time.Hour, policy.HalfOpen},
		"clock set back": {breaker, -24 * time.Hour, policy.HalfOpen},
		"turned off":     {&schema.CircuitBreaker{Cooldown: breaker.Cooldown}, time.Second, policy.Closed},
		"removed":        {nil, time.Second, policy.Closed},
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
