package view

import (
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/internal/graph"
	"github.com/svcplan/svcplan/internal/job"
)

// Graph is the result of graph.
type Graph struct {
	Services []string     `json:"services"`
	Edges    []graph.Edge `json:"edges"`
	// Diagram is the Mermaid or DOT, if one was asked for.
	Diagram string `json:"diagram,omitempty"`

	graph *graph.Graph
}

// GraphOf shows a graph in a format: tree, mermaid or dot.
func GraphOf(g *graph.Graph, format string) *Graph {
	v := &Graph{Services: List(g.IDs), Edges: []graph.Edge{}, graph: g}
	for _, id := range g.IDs {
		v.Edges = append(v.Edges, g.Edges[id]...)
	}
	switch format {
	case "mermaid":
		v.Diagram = v.mermaid()
	case "dot":
		v.Diagram = v.dot()
	}
	return v
}

// Text implements [Result].
func (v *Graph) Text(p *Page) {
	if v.Diagram != "" {
		p.Raw([]byte(v.Diagram))
		return
	}
	needed := map[string]bool{}
	for _, e := range v.Edges {
		needed[e.To] = needed[e.To] || e.Kind != graph.Conflicts
	}
	t := tree{Graph: v.graph, page: p, drawn: map[string]bool{}}
	for _, id := range v.Services {
		if !needed[id] {
			t.roots = append(t.roots, id)
		}
	}
	for ; len(t.roots) > 0; t.roots = t.roots[1:] {
		p.Line(Bold.Of(t.roots[0]), t.schedule(t.roots[0]))
		t.branches(t.roots[0], "")
	}
}

// tree draws each service's branches once, and starts anew where it gets too deep.
type tree struct {
	*graph.Graph
	page  *Page
	roots []string
	drawn map[string]bool
}

func (t *tree) schedule(id string) Span {
	return Dim.Of("  " + job.Describe(t.Services[id].Schedule))
}

func (t *tree) branches(id, indent string) {
	t.drawn[id] = true
	for i, e := range t.Edges[id] {
		fork, trunk := "├─ ", "│  "
		if i == len(t.Edges[id])-1 {
			fork, trunk = "└─ ", "   "
		}
		line := func(note Span) { t.page.Line(Dim.Of(indent+fork), Plain.Ofs("%s ", e.Kind), Bold.Of(e.To), note) }
		switch {
		case e.Kind == graph.Conflicts || len(t.Edges[e.To]) == 0:
			line(t.schedule(e.To))
		case t.drawn[e.To]:
			line(Dim.Of("  (drawn elsewhere)"))
		case columns(indent) > t.page.Width/2:
			line(Dim.Of("  (drawn elsewhere)"))
			t.roots = append(t.roots, e.To)
			t.drawn[e.To] = true
		default:
			line(t.schedule(e.To))
			t.branches(e.To, indent+trunk)
		}
	}
}

// mermaid numbers the nodes, because an id such as "end" is a keyword there.
func (v *Graph) mermaid() string {
	var out strings.Builder
	out.WriteString("flowchart LR\n")
	number := map[string]int{}
	for i, id := range v.Services {
		number[id] = i
		fmt.Fprintf(&out, "  n%d[%q]\n", i, id)
	}
	for _, e := range v.Edges {
		arrow := "-->"
		if e.Kind == graph.Conflicts {
			arrow = "-.-"
		}
		fmt.Fprintf(&out, "  n%d %s|%s| n%d\n", number[e.From], arrow, e.Kind, number[e.To])
	}
	return out.String()
}

func (v *Graph) dot() string {
	var out strings.Builder
	out.WriteString("digraph svcplan {\n  rankdir=LR;\n  node [shape=box];\n")
	for _, id := range v.Services {
		fmt.Fprintf(&out, "  %q;\n", id)
	}
	for _, e := range v.Edges {
		style := ""
		if e.Kind == graph.Conflicts {
			style = ", style=dashed, dir=none"
		}
		fmt.Fprintf(&out, "  %q -> %q [label=%q%s];\n", e.From, e.To, e.Kind, style)
	}
	return out.String() + "}\n"
}
