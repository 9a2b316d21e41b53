package view

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/change/plan"
)

// Unapplied is a service that is not installed as the configuration has it.
type Unapplied struct {
	Project string      `json:"project"`
	Service string      `json:"service"`
	Action  plan.Action `json:"action"`
	Detail  string      `json:"detail"`
}

// AddUnapplied makes v the result of --unapplied.
func (v *DriftReport) AddUnapplied(p *plan.Plan) {
	v.Unapplied = []Unapplied{}
	for _, c := range p.Unapplied() {
		v.Unapplied = append(v.Unapplied, Unapplied{p.Goal.Project, c.Service, c.Action, unappliedDetail(c)})
	}
}

// unappliedDetail names fields and gives no values, which may be long, and are not for everybody's mail.
func unappliedDetail(c plan.Change) string {
	switch c.Action {
	case plan.Create:
		return "configured, but not installed"
	case plan.Delete:
		return "installed, but not configured"
	}
	var names []string
	_, fields := c.Describe()
	for _, field := range fields {
		name := field.Name[:strings.IndexAny(field.Name+".", ".[ ")]
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, f := range c.Bundled() {
		names = append(names, f.Name)
	}
	for _, input := range c.Edited {
		names = append(names, input.Field)
	}
	if len(names) == 0 {
		return "changes not applied"
	}
	return "changes not applied: " + firstOf(names, 3, ", ")
}

// firstOf joins up to n items, and counts the rest.
func firstOf(items []string, n int, separator string) string {
	if len(items) <= n {
		return strings.Join(items, separator)
	}
	return fmt.Sprintf("%s (and %d more)", strings.Join(items[:n], separator), len(items)-n)
}

// briefLines gives each service one line, whatever is wrong with it.
func (v *DriftReport) briefLines(p *Page) {
	drifted := map[string][]string{}
	for _, d := range v.Drift {
		lostAndListed := slices.Contains(v.lost, d.Project) &&
			slices.ContainsFunc(v.Unapplied, func(u Unapplied) bool { return u.Project == d.Project })
		if name := strings.TrimSuffix(d.Project+"/"+d.Service, "/"); !lostAndListed {
			drifted[name] = append(drifted[name], d.Detail)
		}
	}
	lines := map[string][]string{}
	for _, u := range v.Unapplied {
		lines[u.Project+"/"+u.Service] = []string{u.Detail}
	}
	for name, details := range drifted {
		lines[name] = append(lines[name], firstOf(details, 1, ""))
	}
	for _, name := range slices.Sorted(maps.Keys(lines)) {
		p.Line(Bold.Of(name), Plain.Of(": "+strings.Join(lines[name], "; ")))
	}
}
