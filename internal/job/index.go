package job

import (
	"encoding/json"
	"os"
	"time"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/schema"
)

// Index is the little that runners need to know of a project as a whole. It is
// apart from the job files, which hold no times so that plans are repeatable,
// and from the manifest, which is too large to read on every run.
type Index struct {
	Format   int                   `json:"format"`
	Services map[string]IndexEntry `json:"services"`
	// CheckInterval is how often the queue unit looks for trouble. Zero is never.
	CheckInterval schema.Duration `json:"check_interval,omitempty"`
}

// IndexEntry describes one installed service.
type IndexEntry struct {
	// Since is when the service got its present schedule, or was last enabled.
	// Earlier times are neither due nor missed.
	Since time.Time `json:"since"`
	// Events are those that the service subscribes to.
	Events []string `json:"events,omitempty"`
	// Requires lists the services that it requires.
	Requires []string `json:"requires,omitempty"`
	// Conflicts lists the services that it conflicts with. A conflict holds if either side names it.
	Conflicts []string `json:"conflicts,omitempty"`
	// Boot, if set, is the id of the only boot in which the service exists.
	Boot string `json:"boot,omitempty"`
	// Unit, set with Boot, is the service's unit file, which a user's systemd drops at the last logout.
	Unit string `json:"unit,omitempty"`
}

// Expired reports whether the service was ephemeral, and its time is over.
func (e IndexEntry) Expired() bool {
	return e.Boot != "" && (e.Boot != process.LastBoot().ID || !atomicfile.Exists(e.Unit))
}

// EntryOf returns the entry of a service that got its schedule at since.
func EntryOf(service *schema.Service, since time.Time) IndexEntry {
	entry := IndexEntry{Since: since, Requires: service.Requires, Conflicts: service.Conflicts}
	for _, s := range service.Schedule {
		if s.Type == schema.ScheduleEvent {
			entry.Events = append(entry.Events, s.Trigger)
		}
	}
	return entry
}

// ReadIndex reads the index at path.
func ReadIndex(path string) (*Index, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return DecodeIndex(path, data)
}

// DecodeIndex parses an index. The path is for messages.
func DecodeIndex(path string, data []byte) (*Index, error) {
	var index Index
	err := json.Unmarshal(data, &index)
	if index.Format > Format {
		return nil, problem.TooNew(path, index.Format, Format)
	}
	if err != nil {
		return nil, problem.Corrupt(path, err)
	}
	return &index, nil
}
