// Package graph holds the references between services, and finds their cycles.
// Start with [New].
package graph

import (
	"slices"
	"strings"

	"github.com/svcplan/svcplan/schema"
)

// Kind is the field that makes an [Edge].
type Kind string

// The kinds. Event is a subscription to one of the other service's events.
const (
	Requires  Kind = "requires"
	Wants     Kind = "wants"
	DependsOn Kind = "depends_on"
	After     Kind = "after"
	Conflicts Kind = "conflicts"
	Event     Kind = "trigger"
)

// Edge says that the service From names the service To.
type Edge struct {
	From string `json:"from"`
	To   string `json:"to"`
	Kind Kind   `json:"kind"`
	// Index is the place in From's list of that kind, or among its schedules.
	Index int `json:"-"`
}

// Graph holds services and their edges. An edge may lead to a missing service.
type Graph struct {
	IDs   []string
	Edges map[string][]Edge
	// Services are by id.
	Services map[string]*schema.Service
}

// New returns the graph of services.
func New(services []schema.Service) *Graph {
	g := &Graph{Edges: map[string][]Edge{}, Services: make(map[string]*schema.Service, len(services))}
	for i := range services {
		s := &services[i]
		g.IDs = append(g.IDs, s.ID)
		g.Services[s.ID] = s
		add := func(kind Kind, ids []string) {
			for index, to := range ids {
				g.Edges[s.ID] = append(g.Edges[s.ID], Edge{s.ID, to, kind, index})
			}
		}
		add(Requires, s.Requires)
		add(Wants, s.Wants)
		add(DependsOn, s.DependsOn)
		add(After, s.After)
		add(Conflicts, s.Conflicts)
		for index, schedule := range s.Schedule {
			if to, _, ok := ServiceEvent(schedule.Trigger); ok {
				g.Edges[s.ID] = append(g.Edges[s.ID], Edge{s.ID, to, Event, index})
			}
		}
	}
	return g
}

// ServiceEvent splits an event of the form service.ID.WHAT.
func ServiceEvent(event string) (id, what string, ok bool) {
	rest, ok := strings.CutPrefix(event, "service.")
	if !ok {
		return "", "", false
	}
	return strings.Cut(rest, ".")
}

// Cycles returns loops of services that wait for each other, none sharing a
// service with another.
func (g *Graph) Cycles() [][]Edge {
	return cycles(g.IDs, func(id string) []Edge {
		return slices.DeleteFunc(slices.Clone(g.Edges[id]), func(e Edge) bool { return e.Kind == Conflicts })
	})
}

// EndlessRuns returns loops of services in which each run starts the next. The
// edges lead from cause to effect, so those of events are turned around.
func (g *Graph) EndlessRuns() [][]Edge {
	starts := map[string][]Edge{}
	for _, id := range g.IDs {
		for _, e := range g.Edges[id] {
			other := g.Services[e.To]
			startsOther := e.Kind == Requires || e.Kind == Wants
			switch {
			case other == nil:
			case e.Kind == Event:
				starts[e.To] = append(starts[e.To], Edge{e.To, id, Event, e.Index})
			case startsOther && !other.Continuous():
				starts[id] = append(starts[id], e)
			}
		}
	}
	return cycles(g.IDs, func(id string) []Edge { return starts[id] })
}

func cycles(ids []string, edgesOf func(id string) []Edge) (found [][]Edge) {
	const finished = -1
	depth := map[string]int{} // of a service on the path
	var path []Edge
	firstFree := 0 // the path before this index is part of a loop already found
	var visit func(id string)
	visit = func(id string) {
		depth[id] = len(path)
		for _, e := range edgesOf(id) {
			path = append(path, e)
			if at, seen := depth[e.To]; !seen {
				visit(e.To)
			} else if at >= firstFree {
				found = append(found, slices.Clone(path[at:]))
				firstFree = len(path)
			}
			path = path[:len(path)-1]
		}
		depth[id] = finished
		firstFree = min(firstFree, len(path))
	}
	for _, id := range ids {
		if _, seen := depth[id]; !seen {
			visit(id)
		}
	}
	return found
}

// Path lists the services along a loop, with the first again at the end.
func Path(loop []Edge) []string {
	ids := []string{loop[0].From}
	for _, e := range loop {
		ids = append(ids, e.To)
	}
	return ids
}

// From returns the part of the graph that one service leads to.
func (g *Graph) From(id string) *Graph {
	part := &Graph{
		IDs:      []string{id},
		Edges:    map[string][]Edge{},
		Services: map[string]*schema.Service{id: g.Services[id]},
	}
	for queue := []string{id}; len(queue) > 0; queue = queue[1:] {
		part.Edges[queue[0]] = g.Edges[queue[0]]
		for _, e := range g.Edges[queue[0]] {
			if part.Services[e.To] == nil {
				part.IDs = append(part.IDs, e.To)
				part.Services[e.To] = g.Services[e.To]
			}
			if _, queued := part.Edges[e.To]; !queued && e.Kind != Conflicts {
				part.Edges[e.To] = nil
				queue = append(queue, e.To)
			}
		}
	}
	return part
}
