package operate

import (
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/schema"
)

func TestResumeNamesOnlyWhatStillHeld(t *testing.T) {
	now := time.Date(2027, time.January, 1, 12, 0, 0, 0, time.UTC)
	earlier, later := now.Add(-time.Hour), now.Add(time.Hour)
	breaker := &schema.CircuitBreaker{Enabled: true, Cooldown: schema.Duration(time.Minute)}
	svc := &schema.Service{CircuitBreaker: breaker}
	for want, was := range map[string]policy.State{
		"":                 {},
		"failures backoff": {Failures: 2, FailedAt: earlier, BackoffUntil: later},
		"failures":         {Failures: 2, FailedAt: earlier, BackoffUntil: earlier},
		"failures breaker": {Failures: 2, FailedAt: earlier, BackoffUntil: later, Tripped: true},
		"pause lapse":      {Pause: &policy.Pause{}, Lapse: policy.Lapse{Reason: policy.Missed}},
	} {
		var got []string
		for _, c := range cleared(was, svc, now) {
			got = append(got, c.What)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
