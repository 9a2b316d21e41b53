package policy

import (
	"flag"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/schema"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // a flag on the command line still wins
	m.Run()
}

var epoch = time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC)

// random returns a source of jitter that rapid controls.
func random(t *rapid.T) Random {
	return func(limit time.Duration) time.Duration {
		return time.Duration(rapid.Int64Range(0, int64(limit)-1).Draw(t, "jitter"))
	}
}

func seconds(t *rapid.T, name string, lo, hi int) time.Duration {
	return time.Duration(rapid.IntRange(lo, hi).Draw(t, name)) * time.Second
}

func TestTheBreakerMakesOnlyLegalMoves(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		breaker := schema.CircuitBreaker{
			Enabled:          true,
			Threshold:        rapid.IntRange(1, 4).Draw(t, "threshold"),
			Cooldown:         schema.Duration(seconds(t, "cooldown", 1, 100)),
			HalfOpenRequests: rapid.IntRange(1, 3).Draw(t, "probes"),
		}
		svc := &schema.Service{Enabled: true, CircuitBreaker: &breaker}
		var s State
		now := epoch
		// The model of the breaker.
		var (
			want   = Closed
			streak = 0 // failures in a row while closed, successes while half open
			opened = epoch
		)
		run := func(good bool) func(*rapid.T) {
			return func(t *rapid.T) {
				if refusal := s.Admit(svc, now, true); (refusal != nil) != (want == Open) {
					t.Fatalf("a breaker that is %s answered %v", want, refusal)
				}
				switch {
				case want == Open:
				case good && want == HalfOpen:
					s = s.Succeeded(svc)
					streak++
					if streak == breaker.HalfOpenRequests {
						want, streak = Closed, 0
					}
				case good:
					s = s.Succeeded(svc)
					streak = 0
				default:
					s = s.Failed(svc, Failure{Due: now, Ended: now}, random(t))
					streak++
					if want == HalfOpen || streak == breaker.Threshold {
						want, streak, opened = Open, 0, now
					}
				}
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"succeed": run(true),
			"fail":    run(false),
			"wait": func(t *rapid.T) {
				now = now.Add(seconds(t, "wait", 0, 60))
				if want == Open && now.Sub(opened) >= breaker.Cooldown.Std() {
					want = HalfOpen
				}
			},
			"": func(t *rapid.T) {
				if got := s.Breaker(svc, now); got != want {
					t.Fatalf("the breaker is %s, want %s", got, want)
				}
			},
		})
	})
}

func TestBackoffStaysWithinItsBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		gap, limit := seconds(t, "gap", 1, 100_000), seconds(t, "max", 1, 100_000)
		svc := &schema.Service{Enabled: true, FailureBackoff: &schema.FailureBackoff{Max: schema.Duration(limit)}}
		var s State
		failures := rapid.IntRange(1, 80).Draw(t, "failures")
		longest := gap
		for s.Failures < failures {
			asked := seconds(t, "retry_after", 0, 1000)
			s = s.Failed(svc, Failure{Due: epoch, Ended: epoch, Gap: gap, RetryAfter: epoch.Add(asked)}, random(t))
			if wait := s.BackoffUntil.Sub(epoch); wait < max(gap, asked) || wait > max(longest, asked) {
				t.Fatalf("after %d failures it waits %v, want %v to %v", s.Failures, wait, gap, longest)
			}
			longest = max(gap, min(2*longest, limit))
		}
		inside := s.BackoffUntil.Add(-1)
		if s.Admit(svc, inside, false) == nil || s.Admit(svc, s.BackoffUntil, false) != nil {
			t.Fatal("the backoff does not end where it says")
		}
		if s.Admit(svc, inside, true) != nil {
			t.Fatal("the backoff cannot be ignored")
		}
		if s.Succeeded(svc) != (State{}) {
			t.Fatalf("a good run left %+v", s.Succeeded(svc))
		}
	})
}

func TestBackoffOfAHalfHourlyJob(t *testing.T) {
	svc := &schema.Service{FailureBackoff: &schema.FailureBackoff{Max: schema.Duration(4 * time.Hour)}}
	var s State
	maxJitter := func(limit time.Duration) time.Duration { return limit - 1 }
	for _, hours := range []float64{0.5, 1, 2, 4, 4} {
		s = s.Failed(svc, Failure{Due: epoch, Ended: epoch, Gap: 30 * time.Minute}, maxJitter)
		if got := s.BackoffUntil.Sub(epoch).Hours(); got != hours {
			t.Errorf("after %d failures the longest wait is %vh, want %vh", s.Failures, got, hours)
		}
	}
}

func TestAPauseOutlastsEverythingButAResume(t *testing.T) {
	svc := &schema.Service{Enabled: true}
	s := State{}.Failed(svc, Failure{Permanent: true, Detail: "exit status 78"}, nil).Succeeded(svc)
	if refusal := s.Admit(svc, epoch.AddDate(9, 0, 0), true); refusal == nil || refusal.Reason != Paused {
		t.Errorf("got %v, want a pause", refusal)
	}
}

func TestAClockSetBackEndsTheWaits(t *testing.T) {
	breaker := &schema.CircuitBreaker{Enabled: true, Threshold: 1, Cooldown: schema.Duration(time.Minute)}
	svc := &schema.Service{Enabled: true, CircuitBreaker: breaker}
	future := epoch.AddDate(10, 0, 0)
	s := State{}.Failed(svc, Failure{Ended: future, RetryAfter: future.Add(time.Hour)}, nil)
	if refusal := s.Admit(svc, epoch, false); refusal != nil {
		t.Errorf("it would wait ten years: %v", refusal)
	}
}

func TestRetryDelays(t *testing.T) {
	const s = schema.Duration(time.Second)
	growing := schema.RestartPolicy{MaxRetries: 4, Backoff: schema.Backoff{Initial: 5 * s, Multiplier: 3, Max: 60 * s}}
	listed := schema.RestartPolicy{MaxRetries: 1, Delays: []schema.Duration{s, 90 * s}}
	for name, c := range map[string]struct {
		policy     schema.RestartPolicy
		retryAfter time.Duration
		want       []float64
	}{
		"growing":                    {policy: growing, want: []float64{5, 15, 45, 60}},
		"listed":                     {policy: listed, want: []float64{1, 90}},
		"retry_after within the max": {policy: growing, retryAfter: 20 * time.Second, want: []float64{20, 20, 45, 60}},
		"retry_after beyond the max": {policy: growing, retryAfter: time.Hour, want: nil},
	} {
		var got []float64
		for attempt := 1; ; attempt++ {
			delay, again := RetryDelay(c.policy, attempt, c.retryAfter)
			if !again {
				break
			}
			got = append(got, delay.Seconds())
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestRestartsDoubleUntilAStableMinute(t *testing.T) {
	svc := &schema.Service{
		Schedule:  []schema.Schedule{{RestartDelay: schema.Duration(5 * time.Second)}},
		Lifecycle: schema.Lifecycle{RestartDelayMax: schema.Duration(15 * time.Second), MaxRestarts: 3},
	}
	var restarts Restarts
	// Both are in seconds. A delay of 0 means that there is no restart.
	steps := []struct{ uptime, delay time.Duration }{{1, 5}, {1, 10}, {59, 15}, {60, 5}, {1, 10}, {1, 15}, {1, 0}}
	for i, step := range steps {
		delay, again := restarts.After(svc, step.uptime*time.Second)
		if delay != step.delay*time.Second || again != (step.delay > 0) {
			t.Errorf("exit %d: got %v, %v; want %ds", i+1, delay, again, step.delay)
		}
	}
}

func TestAnOpeningBreakerClearsTheBackoffButNotARetryAfter(t *testing.T) {
	svc := &schema.Service{
		Enabled:        true,
		FailureBackoff: &schema.FailureBackoff{Max: schema.Duration(4 * time.Hour)},
		CircuitBreaker: &schema.CircuitBreaker{Enabled: true, Threshold: 1, Cooldown: schema.Duration(time.Second)},
	}
	failure := Failure{Due: epoch, Ended: epoch, Gap: time.Hour}
	none := func(time.Duration) time.Duration { return 0 }
	if refusal := (State{}).Failed(svc, failure, none).Admit(svc, epoch.Add(time.Minute), false); refusal != nil {
		t.Errorf("the probe is refused: %v", refusal)
	}
	failure.RetryAfter = epoch.Add(2 * time.Minute)
	if (State{}).Failed(svc, failure, none).Admit(svc, epoch.Add(time.Minute), false) == nil {
		t.Error("the probe comes before the time that the job asked for")
	}
}

func TestAClockThatIsSetBackDoesNotLengthenABackoff(t *testing.T) {
	svc := &schema.Service{Enabled: true}
	failure := Failure{Ended: epoch, Seen: Instant{epoch, "a", 0}, RetryAfter: epoch.Add(time.Hour)}
	s := State{}.Failed(svc, failure, nil)
	for uptime, want := range map[time.Duration]bool{59 * time.Minute: true, 61 * time.Minute: false} {
		now := Instant{epoch.Add(uptime - 30*time.Minute), "a", uptime}
		if got := s.Corrected(now).BackingOff(now.Wall); got != want {
			t.Errorf("after %s it is backing off: %v", uptime, got)
		}
	}
}
