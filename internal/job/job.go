// Package job is the format of the files that apply writes and runners read.
// Start with [File].
package job

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/schema"
)

// Format is the version of job files and of the index.
const Format = 1

// File is all that the runner knows of a service.
type File struct {
	Format   int            `json:"format"`
	Project  string         `json:"project"`
	Backend  string         `json:"backend"`
	Scope    backends.Scope `json:"scope"`
	StateDir string         `json:"state_dir"`
	// Home is the home folder of whoever the job runs as.
	Home string `json:"home"`
	// Path is the job's whole PATH.
	Path []string `json:"path"`

	// Service is fully resolved: defaults filled in, paths absolute, timers
	// among its schedules, and a pipeline's stages as its own.
	Service schema.Service `json:"service"`
	Agent   *schema.Agent  `json:"agent,omitempty"`
	// Handlers are the globs of bash files that define the service's function.
	Handlers []string `json:"handlers,omitempty"`
	// LaneSize is max_concurrent of the service's lane.
	LaneSize int `json:"lane_size,omitempty"`
	// TimersOff means that time triggers are never due.
	TimersOff bool `json:"timers_off,omitempty"`
	// DisabledTimers are the timer blocks that would start the service, each with its triggers in words.
	DisabledTimers map[string]string `json:"disabled_timers,omitempty"`
	Retention      schema.Duration   `json:"retention"`
	MetricsFile    string            `json:"metrics_file,omitempty"`
	// Journal means that all output also goes to systemd's journal.
	Journal bool `json:"journal,omitempty"`
	// Bundles are the copies that its paths lead into.
	Bundles []bundle.Copy `json:"bundles,omitempty"`
}

// Ref names the file's service.
func (f *File) Ref() backends.Ref {
	return backends.Ref{Project: f.Project, Service: f.Service.ID}
}

// WorkFolders lists the folders that the job is told to work in. Its home is only a default.
func (f *File) WorkFolders() []string {
	dirs := []string{f.Service.WorkingDir, f.Service.Execution.WorkerDir}
	return slices.DeleteFunc(dirs, func(dir string) bool { return dir == "" || dir == f.Home })
}

// Encode returns the file's bytes. Equal files give equal bytes.
func (f *File) Encode() ([]byte, error) {
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	err := enc.Encode(f)
	return out.Bytes(), err
}

// Read reads the job file at path.
func Read(path string) (*File, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Decode(path, data)
}

// Decode parses a job file. The path is for messages.
func Decode(path string, data []byte) (*File, error) {
	var f File
	err := json.Unmarshal(data, &f)
	if f.Format > Format {
		return nil, problem.TooNew(path, f.Format, Format)
	}
	if err == nil && f.Format < 1 {
		err = errors.New("it has no format version")
	}
	if err != nil {
		return nil, problem.Corrupt(path, err)
	}
	return &f, nil
}
