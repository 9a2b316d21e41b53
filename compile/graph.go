package compile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/graph"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
)

func (c *compiler) checkGraph() {
	g := graph.New(c.project.Services)
	conflicts := map[[2]string]bool{}
	for _, edges := range g.Edges {
		for _, e := range edges {
			if e.Kind == graph.Conflicts {
				conflicts[[2]string{e.From, e.To}] = true
				conflicts[[2]string{e.To, e.From}] = true
			}
		}
	}
	for _, id := range g.IDs {
		for _, e := range g.Edges[id] {
			c.checkEdge(g, e, conflicts[[2]string{e.From, e.To}])
		}
	}

	cycles := g.Cycles()
	for _, loop := range cycles {
		c.fail(c.valueOfEdge(loop[0]), "Dependency cycle: "+loopText(loop), kindsOf(loop)+" Remove one of the links.")
	}
	if len(cycles) > 0 {
		return
	}
	for _, loop := range g.EndlessRuns() {
		starter := loop[slices.IndexFunc(loop, func(e graph.Edge) bool { return e.Kind != graph.Event })]
		c.fail(c.valueOfEdge(starter), "Event cycle: "+loopText(loop),
			fmt.Sprintf("Each run starts the next, for ever: %s runs %s, whose events lead back. "+
				"Use depends_on, which starts nothing.", starter.Kind, starter.To))
	}
}

func (c *compiler) checkEdge(g *graph.Graph, e graph.Edge, inConflict bool) {
	fail := func(summary, detail string) { c.fail(c.valueOfEdge(e), summary, detail) }
	needed := e.Kind == graph.Requires || e.Kind == graph.DependsOn
	other := g.Services[e.To]
	needsDaemon := other != nil && other.Continuous() && (needed || e.Kind == graph.Wants)
	switch {
	case c.doc.Full():
	case c.absent[e.To]:
		fail(fmt.Sprintf("Service %q does not exist on this host", e.To),
			"Its when is false. Give this service the same when, or make the reference depend on it.")
	case other == nil && len(c.doc.Instances[e.To]) > 0:
		fail(fmt.Sprintf("Unknown service %q", e.To),
			fmt.Sprintf("It has for_each. Name its instances, such as %q.", c.doc.Instances[e.To][0]))
	case other == nil:
		fail(fmt.Sprintf("Unknown service %q", e.To),
			problem.DidYouMean(e.To, g.IDs, "Declare the service, or remove this."))
	case e.Kind == graph.Conflicts && e.To == e.From:
		fail("A service cannot conflict with itself",
			"concurrency.max_instances says how many of its runs may overlap.")
	case inConflict && (e.Kind == graph.Requires || needsDaemon):
		fail(fmt.Sprintf("%s and conflicts both link %q and %q", e.Kind, e.From, e.To),
			"One needs the other, and they may not run together. Remove one of the links.")
	case needed && !other.Enabled && g.Services[e.From].Enabled:
		c.warn(c.valueOfEdge(e), fmt.Sprintf("Service %q is disabled", e.To),
			fmt.Sprintf("%q needs it, and will be skipped. Enable the one or disable the other.", e.From))
	}
}

func (c *compiler) valueOfEdge(e graph.Edge) *lang.Value {
	path := []string{string(e.Kind), strconv.Itoa(e.Index)}
	if e.Kind == graph.Event {
		path = []string{"schedule", strconv.Itoa(e.Index), "trigger"}
	}
	v, _ := descend(c.project.values[e.From], path)
	return v
}

func loopText(loop []graph.Edge) string {
	const shown = 25 // at each end
	ids := graph.Path(loop)
	if len(ids) > 2*shown+1 {
		ids = slices.Concat(ids[:shown], []string{fmt.Sprintf("(%d more)", len(ids)-2*shown)}, ids[len(ids)-shown:])
	}
	return strings.Join(ids, " -> ")
}

func kindsOf(loop []graph.Edge) string {
	var kinds []string
	for _, e := range loop {
		if !slices.Contains(kinds, string(e.Kind)) {
			kinds = append(kinds, string(e.Kind))
		}
	}
	return "The loop goes through " + strings.Join(kinds, ", ") + "."
}
