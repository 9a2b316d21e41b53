package policy

import (
	"testing"
	"time"
)

func TestForecast(t *testing.T) {
	const unknown, mine = -1, 100
	now := time.Date(2027, time.January, 1, 12, 0, 0, 0, time.UTC)
	members := map[string]Member{
		"slow":  {Instances: 1, Durations: []time.Duration{50 * time.Second, 60 * time.Second, 600 * time.Second}},
		"quick": {Instances: 2, Durations: []time.Duration{10 * time.Second}},
		"new":   {Instances: 1},
	}
	running := func(service string, seconds time.Duration) Contender {
		return Contender{Service: service, Started: now.Add(-seconds * time.Second)}
	}
	waiting := func(service, caller string, number int64) Contender {
		return Contender{Service: service, Caller: caller, Number: number}
	}
	me := waiting("quick", "me", mine)
	urgent := Contender{Service: "quick", Caller: "me", Number: mine, Priority: 2}
	for name, c := range map[string]struct {
		size     int
		runs     []Contender
		position int
		seconds  time.Duration
	}{
		"alone":                  {1, []Contender{me}, 1, 0},
		"after the median":       {1, []Contender{running("slow", 20), me}, 1, 40},
		"after a long one":       {1, []Contender{running("slow", 100), me}, 1, 500},
		"after the longest ever": {1, []Contender{running("slow", 700), me}, 1, unknown},
		"no history":             {1, []Contender{running("slow", 0), waiting("new", "me", 1), me}, 2, unknown},
		"room beside no history": {2, []Contender{running("new", 5), me}, 1, 0},
		"in order":               {1, []Contender{running("quick", 0), waiting("slow", "me", 1), me}, 2, 70},
		"by priority":            {1, []Contender{running("quick", 0), waiting("slow", "me", 1), urgent}, 1, 10},
		"in turns":               {1, []Contender{waiting("quick", "b", 1), waiting("quick", "b", 2), me}, 2, 10},
		"served lately":          {1, []Contender{me, waiting("slow", "b", mine+1)}, 2, 60},
		"past a full service":    {2, []Contender{running("slow", 0), waiting("slow", "b", 1), me}, 1, 0},
		"its own instances":      {9, []Contender{running("quick", 1), running("quick", 4), me}, 1, 6},
		"not there":              {1, []Contender{running("quick", 1)}, 0, unknown},
	} {
		pool := Pool{Size: c.size, Members: members, Runs: c.runs, Turns: map[string]int64{"me": 7}}
		want := now.Add(c.seconds * time.Second)
		if c.seconds == unknown {
			want = time.Time{}
		}
		if position, start := pool.Forecast(mine, now); position != c.position || !start.Equal(want) {
			t.Errorf("%s: position %d at %v, want %d at %v", name, position, start, c.position, want)
		}
	}
}

func BenchmarkForecastOfALongQueue(b *testing.B) {
	const length = 10_000
	pool := Pool{Size: 1, Members: map[string]Member{"s": {Durations: []time.Duration{time.Minute}}}}
	for n := range int64(length) {
		pool.Runs = append(pool.Runs, Contender{Service: "s", Caller: string('a' + rune(n%10)), Number: n + 1})
	}
	for b.Loop() {
		if position, _ := pool.Forecast(length, time.Now()); position != length {
			b.Fatalf("the last run is at %d", position)
		}
	}
}
