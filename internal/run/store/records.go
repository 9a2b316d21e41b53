package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
)

const (
	recordFormat = 1
	// recordSize is a disk's sector, which is written whole or not at all.
	recordSize = 512

	ledgerFile  = "ledger.json"
	daemonFile  = "daemon.json"
	tracePrefix = "run."
)

type record[T any] struct {
	Format int `json:"format"`
	Data   T   `json:"data"`
}

// writeRecord overwrites a record in place, which works even on a full disk.
func writeRecord[T any](path string, data T, sync bool) error {
	encoded, err := json.Marshal(record[T]{recordFormat, data})
	if err != nil {
		return err
	}
	file, err := openOrCreate(path, os.O_WRONLY)
	if err != nil {
		return err
	}
	defer file.Close()
	padding := recordSize - 1 - len(encoded)%recordSize
	_, err = file.Write(slices.Concat(encoded, bytes.Repeat([]byte{' '}, padding), []byte{'\n'}))
	if err == nil && sync {
		err = file.Sync()
	}
	return err
}

// readRecord returns a record, which is zero if there is none.
func readRecord[T any](path string) (data T, err error) {
	for range 3 { // a read may overlap a write
		encoded, readErr := os.ReadFile(path)
		empty := readErr == nil && len(encoded) == 0
		if empty || errors.Is(readErr, fs.ErrNotExist) {
			return data, nil
		} else if readErr != nil {
			return data, readErr
		}
		var found record[T]
		// The end of an earlier, longer record may follow.
		err = json.NewDecoder(bytes.NewReader(encoded)).Decode(&found)
		if found.Format > recordFormat {
			return data, problem.TooNew(path, found.Format, recordFormat)
		} else if err == nil {
			return found.Data, nil
		}
	}
	return data, &fs.PathError{Op: "read", Path: path, Err: err}
}

// Ledger returns the due times that the service has dealt with.
func (d Dir) Ledger() (policy.Ledger, error) { return readRecord[policy.Ledger](d.path(ledgerFile)) }

// SaveLedger returns once the ledger is on the disk.
func (d Dir) SaveLedger(ledger policy.Ledger) error {
	return writeRecord(d.path(ledgerFile), ledger, true)
}

// Phase is what a daemon's runner is doing.
type Phase string

// The phases.
const (
	PhaseWaiting    Phase = "waiting" // for dependencies or a place in a lane
	PhaseHeld       Phase = "held"    // a start was refused, and will be tried again
	PhaseStarting   Phase = "starting"
	PhaseUp         Phase = "up"
	PhaseUnhealthy  Phase = "unhealthy"
	PhaseRestarting Phase = "restarting"
	PhaseEnded      Phase = "ended" // it will not be started again by itself
	PhaseDown       Phase = "down"  // the runner was told to stop
)

// DaemonState is what a daemon's runner last recorded of itself.
type DaemonState struct {
	Phase Phase `json:"phase"`
	// Changed is when the phase began, in the boot with the id Boot.
	Changed time.Time     `json:"changed"`
	Boot    string        `json:"boot"`
	Reason  policy.Reason `json:"reason,omitempty"`
	Detail  string        `json:"detail,omitempty"`
	// Started and PID are those of the latest process.
	Started  time.Time `json:"started,omitzero"`
	PID      int       `json:"pid,omitempty"`
	Restarts int       `json:"restarts,omitempty"`
}

// Daemon returns the daemon's state, which is zero if it cannot be read.
func (d Dir) Daemon() DaemonState {
	daemon, _ := readRecord[DaemonState](d.path(daemonFile))
	return daemon
}

// SaveDaemon replaces the daemon's state.
func (d Dir) SaveDaemon(daemon DaemonState) error {
	return writeRecord(d.path(daemonFile), daemon, false)
}

// Trace exists from the start of a run until it is recorded, for whoever has to
// clear up after its runner.
type Trace struct {
	Tree    process.Trace `json:"tree"`
	Scratch string        `json:"scratch,omitempty"`
	// Ended is the run, if it ended when the store could not record it.
	Ended *Run `json:"ended,omitempty"`
}

func (d Dir) traceFile(id ID) string { return d.path(tracePrefix + id.String()) }

// SaveTrace replaces the trace of a run.
func (d Dir) SaveTrace(id ID, trace Trace) error {
	return writeRecord(d.traceFile(id), trace, false)
}

// RemoveTrace removes the trace of a run.
func (d Dir) RemoveTrace(id ID) { _ = os.Remove(d.traceFile(id)) }

// Traces returns the service's traces, by run.
func (d Dir) Traces() map[ID]Trace {
	traces := map[ID]Trace{}
	entries, _ := os.ReadDir(d.path(""))
	for _, entry := range entries {
		if name, ok := strings.CutPrefix(entry.Name(), tracePrefix); ok {
			if id, err := ParseID(name); err == nil {
				traces[id], _ = readRecord[Trace](d.traceFile(id))
			}
		}
	}
	return traces
}
