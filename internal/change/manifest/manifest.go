// Package manifest records what was applied to a project: its present
// [Manifest], and the generations before it.
//
// Start with [Read]. A manifest holds every file of every service whole, so
// drift can be found and repaired, and a generation restored, with no
// configuration at hand. It holds no secret.
package manifest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/checkout"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
)

// Format is the version of manifests and generations.
const Format = 1

// Manifest is one applied state of a project.
type Manifest struct {
	Format  int    `json:"format"`
	Project string `json:"project"`
	// Source is the folder of the configuration that the project belongs to.
	Source string `json:"source"`
	// Origin is the place of Source in a repository, by which another checkout is known.
	Origin     checkout.Origin `json:"origin,omitzero"`
	Backend    string          `json:"backend"`
	Scope      backends.Scope  `json:"scope"`
	Generation int             `json:"generation"`
	AppliedAt  time.Time       `json:"applied_at"`
	// Note says what made the generation, such as "apply: 1 created". It stands
	// before the services so that it can be read without them.
	Note string `json:"note"`
	// Services are ordered by id.
	Services []Service `json:"services"`
}

// Read reads the manifest or generation at path. If there is none, it returns
// an empty manifest of generation 0.
func Read(path string) (*Manifest, error) {
	data, err := os.ReadFile(path)
	if atomicfile.IsMissing(err) {
		return &Manifest{}, nil
	} else if err != nil {
		return nil, problem.New(problem.Service, "cannot read the manifest: %w", err).
			Remedy("Only the owner of the state folder can. " +
				"For system scope, run svcplan as root or as an administrator.")
	}
	var m Manifest
	err = json.Unmarshal(data, &m)
	if m.Format > Format {
		return nil, problem.TooNew(path, m.Format, Format)
	}
	if err == nil {
		err = m.verify()
	}
	if err != nil {
		return nil, problem.Corrupt(path, err)
	}
	return &m, nil
}

func (m *Manifest) verify() error {
	if m.Format < 1 || m.Generation < 1 {
		return errors.New("it has no format version or no generation")
	}
	for i, s := range m.Services {
		if i > 0 && m.Services[i-1].ID() >= s.ID() {
			return fmt.Errorf("service %q is out of order", s.ID())
		}
		if s.SpecHash != s.hash() {
			return fmt.Errorf("service %q does not match its spec hash", s.ID())
		}
	}
	return nil
}

// Installed reports whether the manifest records anything.
func (m *Manifest) Installed() bool { return len(m.Services) > 0 }

// Service returns the service with that id, or nil.
func (m *Manifest) Service(id string) *Service { return Find(m.Services, id) }

// Find returns the service with that id from a list ordered by id, or nil.
func Find(services []Service, id string) *Service {
	i, found := slices.BinarySearchFunc(services, id, func(s Service, id string) int { return cmp.Compare(s.ID(), id) })
	if !found {
		return nil
	}
	return &services[i]
}

// Sort orders services by id.
func Sort(services []Service) {
	slices.SortFunc(services, func(a, b Service) int { return cmp.Compare(a.ID(), b.ID()) })
}

// Encode returns the manifest's bytes.
func (m *Manifest) Encode() ([]byte, error) { return encode(m) }

// EncodeIndex returns the bytes of the index that goes with the manifest.
func (m *Manifest) EncodeIndex() ([]byte, error) {
	index := job.Index{Format: job.Format, Services: make(map[string]job.IndexEntry, len(m.Services))}
	for _, s := range m.Services {
		if s.IsQueueUnit() {
			index.CheckInterval = s.CheckInterval
		} else {
			index.Services[s.ID()] = s.Index
		}
	}
	return encode(&index)
}

func encode[T Manifest | job.Index](document *T) ([]byte, error) {
	data, err := json.Marshal(document)
	return append(data, '\n'), err
}
