package compile

import (
	"slices"

	"github.com/svcplan/svcplan/internal/graph"
)

func sortedSet(items []string) []string {
	slices.Sort(items)
	return slices.Compact(items)
}

// startOrder finds the daemons that start before a service.
type startOrder struct {
	graph  *graph.Graph
	before map[string][]string
}

// daemonsBefore returns the daemons that a service waits for. A daemon also
// waits for those behind the jobs that it needs: a web server, through its
// migration, for the database.
func (o startOrder) daemonsBefore(id string) []string {
	return o.find(id, o.graph.Services[id].Continuous())
}

func (o startOrder) find(id string, throughJobs bool) []string {
	if found, known := o.before[id]; known && throughJobs {
		return found
	}
	var found []string
	for _, e := range o.graph.Edges[id] {
		switch other := o.graph.Services[e.To]; {
		case other == nil || e.Kind == graph.Conflicts || e.Kind == graph.Event:
		case other.Continuous():
			found = append(found, e.To)
		case throughJobs:
			found = append(found, o.find(e.To, true)...)
		}
	}
	found = sortedSet(found)
	if throughJobs {
		o.before[id] = found
	}
	return found
}
