package plan

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// savedFormat 2 adds the bundles. A plan without any is still saved as 1, which every release can apply.
const savedFormat = 2

// Saved is a plan in a file. It holds the goal, and of the machine only the
// fingerprint: applying it plans again, and must arrive at the same.
type Saved struct {
	Format      int    `json:"svcplan_plan"`
	Host        Host   `json:"host"`
	Fingerprint string `json:"fingerprint"`
	Goal        *Goal  `json:"goal"`
	// Bundles has the content of the goal's copies.
	Bundles bundle.Set `json:"bundles,omitempty"`
}

// Host is what a saved plan was made for.
type Host struct {
	Name     string         `json:"name"`
	User     string         `json:"user"`
	Backend  string         `json:"backend"`
	Scope    backends.Scope `json:"scope"`
	StateDir string         `json:"state_dir"`
	Root     string         `json:"root,omitempty"`
}

func hostOf(m *machine.Machine) Host {
	return Host{m.Facts.Name, m.Facts.User, m.Name, m.Config.Scope, m.Config.StateDir, m.Config.Root}
}

func (h Host) String() string {
	text := fmt.Sprintf("%s@%s (%s, %s scope, state in %s", h.User, h.Name, h.Backend, h.Scope, h.StateDir)
	if h.Root != "" {
		text += " under " + h.Root
	}
	return text + ")"
}

// Save returns the file that holds a plan made for m.
func Save(p *Plan, m *machine.Machine) ([]byte, error) {
	saved := Saved{Format: 1, Host: hostOf(m), Fingerprint: p.Fingerprint(), Goal: p.Goal, Bundles: bundle.Set{}}
	for _, c := range manifest.Copies(p.Goal.Services) {
		saved.Format, saved.Bundles[c.Hash] = savedFormat, c.Content
	}
	data, err := json.Marshal(saved)
	return append(data, '\n'), err
}

// Open reads a saved plan.
func Open(path string) (*Saved, error) {
	const remedy = "Save one with `svcplan plan --out FILE`. A configuration is named with -f."
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, problem.New(problem.Usage, "cannot read the saved plan: %w", err).Remedy(remedy)
	}
	var saved Saved
	err = json.Unmarshal(data, &saved)
	if saved.Format > savedFormat {
		return nil, problem.TooNew(path, saved.Format, savedFormat)
	}
	complete := saved.Format >= 1 && saved.Goal != nil && saved.Fingerprint != ""
	if err != nil || !complete {
		return nil, problem.New(problem.Usage, "%s is not a saved plan", path).Remedy(remedy)
	}
	for _, c := range manifest.Copies(saved.Goal.Services) {
		if c.Content = saved.Bundles[c.Hash]; c.Content == nil || c.Content.Hash() != c.Hash {
			const altered = "%s does not hold the %s that it was made with"
			return nil, problem.New(problem.Usage, altered, path, c.Name).Remedy(remedy)
		}
	}
	return &saved, nil
}

// Fits checks that the plan was made for m.
func (s *Saved) Fits(m *machine.Machine) error {
	if here := hostOf(m); here != s.Host {
		const mismatch = "the saved plan was made for another host\nmade for: %s\nthis is:  %s"
		return problem.New(problem.Service, mismatch, s.Host, here).
			Remedy("Apply it there, or plan again here.", "svcplan plan --out FILE")
	}
	return nil
}
