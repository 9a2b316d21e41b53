package view

import "github.com/svcplan/svcplan/internal/change/adhoc"

// Added is the result of add. Its first service is also given at the top.
type Added struct {
	adhoc.Added
	Project  string        `json:"project"`
	Services []adhoc.Added `json:"services"`
}

// AddedOf shows the services, of which there is at least one.
func AddedOf(project string, services []adhoc.Added) Added {
	return Added{Added: services[0], Project: project, Services: services}
}

// Text implements [Result].
func (a Added) Text(p *Page) {
	for _, s := range a.Services {
		ref := a.Project + "/" + s.Name
		lifetime := "until the next reboot"
		if s.Path != nil {
			lifetime = "kept in " + *s.Path
		}
		p.Prose(Green.Of("Added "), ref+", "+lifetime+".")
		p.Prose(Plain.Of("  "), "Start it with `svcplan start "+ref+"`.")
	}
}

// Removed is the result of remove.
type Removed struct {
	Services []adhoc.Removed `json:"services"`
}

// Text implements [Result].
func (r Removed) Text(p *Page) {
	for _, s := range r.Services {
		if s.Path != nil {
			p.Linef("Removed %s, and deleted %s.", s.Name, *s.Path)
		} else {
			p.Linef("Removed %s.", s.Name)
		}
	}
}
