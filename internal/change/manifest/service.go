package manifest

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// Service is one service as it is installed.
type Service struct {
	Unit backends.Unit `json:"unit"`
	// JobFile is empty for the queue unit.
	JobFile backends.File `json:"job_file,omitzero"`
	// Bundles are those of the job file, which has their hashes.
	Bundles []bundle.Copy `json:"bundles,omitempty"`
	// SpecHash is the SHA-256 of all its files.
	SpecHash string `json:"spec_hash"`
	// Behaviour, for a daemon, is a hash of what a running process could notice.
	Behaviour string `json:"behaviour,omitempty"`
	// Runner is the program that its unit starts.
	Runner string   `json:"runner"`
	Groups []string `json:"groups,omitempty"`
	// Needs lists the services that it cannot be installed without.
	Needs []string `json:"needs,omitempty"`
	// Captures maps each from_env secret to the variable that apply reads it from.
	Captures map[string]string `json:"captures,omitempty"`
	Index    job.IndexEntry    `json:"index,omitzero"`
	// InstalledAt is the time of the apply that created it. Use [InstallDates], since earlier releases left it out.
	InstalledAt time.Time `json:"installed_at,omitzero"`
	// CheckInterval is how often the queue unit looks for trouble, if it does.
	CheckInterval schema.Duration `json:"check_interval,omitempty"`

	// decoded is the job file of a service that was compiled, and not read back.
	decoded *job.File
}

// ID is the service's id within its project.
func (s *Service) ID() string { return s.Unit.Service }

// IsQueueUnit reports whether this is the project's queue unit.
func (s *Service) IsQueueUnit() bool { return s.ID() == backends.QueueKeeper }

// IsEphemeral reports whether the service lasts only until the next reboot.
func (s *Service) IsEphemeral() bool { return s.Index.Boot != "" }

// Files lists the unit's files and the job file. A nil service has none.
func (s *Service) Files() []backends.File {
	if s == nil {
		return nil
	}
	files := slices.Clip(s.Unit.Files)
	if s.JobFile.Path != "" {
		files = append(files, s.JobFile)
	}
	return files
}

// Copies lists the service's bundles. A nil service has none.
func (s *Service) Copies() []bundle.Copy {
	if s == nil {
		return nil
	}
	return s.Bundles
}

// Copies points to the bundles of all the services. One that several use is there several times.
func Copies(services []Service) (copies []*bundle.Copy) {
	for _, s := range services {
		for i := range s.Bundles {
			copies = append(copies, &s.Bundles[i])
		}
	}
	return copies
}

// SetJobFile gives the service its job file, whose content is the encoding of f.
func (s *Service) SetJobFile(path string, content []byte, f *job.File) {
	s.JobFile = backends.File{Path: path, Mode: 0o600, Content: content}
	s.decoded, s.Bundles = f, f.Bundles
}

// Job returns the job file, which the caller must not change. It can have an empty
// list or map where one that was read back has nil.
func (s *Service) Job() (*job.File, error) {
	if s.decoded != nil {
		return s.decoded, nil
	}
	f, err := job.Decode(s.JobFile.Path, s.JobFile.Content)
	if err == nil {
		f.Bundles = s.Bundles // these may have their content
	}
	return f, err
}

// Same reports whether s and other have the same files, and the same of what the index has besides.
func (s *Service) Same(other *Service) bool {
	return s.SpecHash == other.SpecHash && s.Index.Boot == other.Index.Boot && s.CheckInterval == other.CheckInterval
}

// Seal sets SpecHash from the service's files.
func (s *Service) Seal() { s.SpecHash = s.hash() }

func (s *Service) hash() string { return Hash(s.Files()...) }

// Hash returns the SHA-256 of the files' paths, modes and contents.
func Hash(files ...backends.File) string {
	sum := sha256.New()
	for _, f := range files {
		fmt.Fprintf(sum, "%s\x00%s\x00%o\x00%d\x00", f.Path, f.Link, uint32(f.Mode), len(f.Content))
		sum.Write(f.Content)
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// SecretNames lists the captured secrets, in order.
func (s *Service) SecretNames() []string {
	if s == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(s.Captures))
}

// JobFiles returns the job files of a project's manifest by id, whatever has become of those on the disk.
func JobFiles(project statedir.Project) (map[string]*job.File, error) {
	applied, err := Read(project.Manifest())
	if err != nil {
		return nil, err
	}
	files := map[string]*job.File{}
	for _, s := range applied.Services {
		if s.IsQueueUnit() {
			continue
		}
		if files[s.ID()], err = s.Job(); err != nil {
			return nil, err
		}
	}
	return files, nil
}
