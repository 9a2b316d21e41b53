// Package backoff repeats something with growing pauses. Start with [Policy.Tries].
package backoff

import (
	"context"
	"iter"
	"math"
	"math/rand/v2"
	"time"
)

// Policy says how pauses grow: from First, by Factor each time, up to Max.
type Policy struct {
	First, Max time.Duration
	Factor     float64
	// Jitter has [Policy.Tries] sleep a random part of each pause, which spreads
	// out processes that wait for the same thing.
	Jitter bool
	// ByElapsed has [Policy.Tries] count the time that the tries take like time slept,
	// so that slow tries bring long pauses sooner.
	ByElapsed bool
}

// Pause returns the length of the nth pause, counted from 0.
func (p Policy) Pause(n int) time.Duration {
	if p.First == 0 {
		return 0
	}
	if grown := float64(p.First) * math.Pow(p.Factor, float64(n)); grown < float64(p.Max) {
		return time.Duration(grown)
	}
	return p.Max
}

// Try is one turn of a loop over [Policy.Tries].
type Try struct {
	// Number counts from 1.
	Number int
	// Slept is the sum of the pauses so far. Elapsed adds the time of the tries.
	Slept, Elapsed time.Duration
}

// Tries yields at once, and then after each pause, until ctx ends. The loop's
// body decides when to give up.
func (p Policy) Tries(ctx context.Context) iter.Seq[Try] {
	return func(yield func(Try) bool) {
		began, try := time.Now(), Try{Number: 1}
		for yield(try) {
			pause := p.Pause(try.Number - 1)
			if p.ByElapsed {
				grown := p.First + time.Duration((p.Factor-1)*float64(time.Since(began)))
				pause = min(grown, p.Max)
			}
			if p.Jitter {
				pause = rand.N(pause + 1)
			}
			if !Sleep(ctx, pause) {
				return
			}
			try = Try{Number: try.Number + 1, Slept: try.Slept + pause, Elapsed: time.Since(began)}
		}
	}
}

// Retries is [Policy.Tries] without the try that comes before the first pause.
func (p Policy) Retries(ctx context.Context) iter.Seq[Try] {
	return func(yield func(Try) bool) {
		for try := range p.Tries(ctx) {
			if try.Number > 1 && !yield(try) {
				return
			}
		}
	}
}

// Until polls done, and reports whether it came to hold within the timeout.
func (p Policy) Until(timeout time.Duration, done func() bool) bool {
	for try := range p.Tries(context.Background()) {
		if done() {
			return true
		}
		if try.Elapsed >= timeout {
			break
		}
	}
	return false
}

// Sleep waits for d or the end of ctx, and reports whether ctx is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
