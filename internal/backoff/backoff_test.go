package backoff

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

var doubling = Policy{First: time.Second, Factor: 2, Max: 5 * time.Second}

func TestPausesGrowUpToTheLimit(t *testing.T) {
	for n, want := range map[int]time.Duration{0: 1, 1: 2, 2: 4, 3: 5, 1 << 30: 5} {
		if got := doubling.Pause(n); got != want*time.Second {
			t.Errorf("pause %d is %s, want %s", n, got, want*time.Second)
		}
	}
	if got := (Policy{Factor: 2, Max: time.Hour}).Pause(1 << 30); got != 0 {
		t.Errorf("a first pause of zero grew to %s", got)
	}
}

func TestTriesEndWithTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 8*time.Second)
		defer cancel()
		var got []Try
		for try := range doubling.Tries(ctx) {
			got = append(got, try)
			time.Sleep(time.Second)
		}
		want := []Try{{1, 0, 0}, {2, time.Second, 2 * time.Second}, {3, 3 * time.Second, 5 * time.Second}}
		if !slices.Equal(got, want) {
			t.Errorf("the tries were %v, want %v", got, want)
		}
		if got = slices.Collect(doubling.Tries(ctx)); len(got) != 1 {
			t.Errorf("a context that had ended gave %d tries, want 1", len(got))
		}
	})
}

func TestRetriesBeginWithAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		got, want := slices.Collect(doubling.Retries(ctx)), []Try{{2, time.Second, time.Second}}
		if !slices.Equal(got, want) {
			t.Errorf("the retries were %v, want %v", got, want)
		}
	})
}

func TestSlowTriesCanLengthenPauses(t *testing.T) {
	policy := Policy{First: time.Second, Factor: 2, Max: time.Minute, ByElapsed: true}
	for took, want := range map[time.Duration]time.Duration{0: 1 + 2, 10: 11 + 32, 100: 60 + 60} {
		synctest.Test(t, func(t *testing.T) {
			for try := range policy.Tries(t.Context()) {
				if try.Number < 3 {
					time.Sleep(took * time.Second)
					continue
				}
				if try.Slept != want*time.Second {
					t.Errorf("after tries of %d s, two pauses took %s, want %d s", took, try.Slept, want)
				}
				break
			}
		})
	}
}

func TestJitterShortensPauses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pauses = 100
		for try := range (Policy{First: time.Second, Factor: 1, Max: time.Second, Jitter: true}).Tries(t.Context()) {
			if try.Number <= pauses {
				continue
			}
			if try.Slept == 0 || try.Slept >= pauses*time.Second {
				t.Errorf("%d pauses of up to a second took %s", pauses, try.Slept)
			}
			break
		}
	})
}

func TestUntilLooksOnceMoreAtItsTimeout(t *testing.T) {
	for holdsAfter, want := range map[time.Duration]bool{0: true, 3 * time.Second: true, 4 * time.Second: false} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			got := doubling.Until(2*time.Second, func() bool { return time.Since(began) >= holdsAfter })
			if got != want {
				t.Errorf("for a condition that holds after %s, Until returned %v", holdsAfter, got)
			}
		})
	}
}
