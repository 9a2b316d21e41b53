package graph

import (
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/schema"
)

// The oracle removes services that wait for nothing: what is left is in or behind a cycle.
func TestCyclesAreFoundExactlyWhenThereAreAny(t *testing.T) {
	const size = 7
	links := rapid.SliceOfN(rapid.IntRange(0, size*size-1), 0, 9)
	for seed := range 500 {
		services := make([]schema.Service, size)
		for i := range services {
			services[i].ID = strconv.Itoa(i)
		}
		for _, link := range links.Example(seed) {
			services[link/size].After = append(services[link/size].After, strconv.Itoa(link%size))
		}
		free := map[string]bool{}
		for range size {
			for _, s := range services {
				if !slices.ContainsFunc(s.After, func(id string) bool { return !free[id] }) {
					free[s.ID] = true
				}
			}
		}

		g := New(services)
		cycles := g.Cycles()
		if (len(cycles) == 0) != (len(free) == size) {
			t.Fatalf("%v: cycles are %v", g.Edges, cycles)
		}
		for _, loop := range cycles {
			for i, e := range loop {
				if !slices.Contains(g.Edges[e.From], e) || e.To != loop[(i+1)%len(loop)].From {
					t.Fatalf("%v: %v is not a loop", g.Edges, loop)
				}
			}
		}
	}
}
