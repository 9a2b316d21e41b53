package main

import (
	"testing"
	"time"
)

func TestRowGivesMedianRatioAndWhetherTheTargetIsMet(t *testing.T) {
	series := func(ms ...time.Duration) func() sample {
		return func() sample {
			s := sample{took: ms[0] * time.Millisecond, peak: int64(ms[0]) * 1e6}
			ms = ms[1:]
			return s
		}
	}
	m := medians(3, series(900, 30, 20), series(10, 20, 400))
	for want, r := range map[string]row{
		"| a | 30.0 ms | b | 20.0 ms | 1.5x | 1.5x | yes |":                  {"a", "b", 1.5, 0},
		"| a | 30.0 ms | b | 20.0 ms | 1.5x | 1.4x | **no** |":               {"a", "b", 1.4, 0},
		"| a | 30.0 ms, 900 MB | b | 20.0 ms | 1.5x | 2x, 500 MB | **no** |": {"a", "b", 2, 500},
	} {
		if got := r.format(m[0], m[1]); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
