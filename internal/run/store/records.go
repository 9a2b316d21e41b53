package store

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
)

const (
	recordFormat = 1
	// sectorSize is a disk's sector, which is written whole or not at all.
	sectorSize = 512

	ledgerFile      = "ledger.json"
	pauseFile       = "pause.json"
	installsFile    = "installs.json"
	handedOverFile  = "outbox.json"
	projectFile     = "project.json"
	failedApplyFile = "failed-apply.json"
	seenFile        = "seen.json"
	daemonFile      = "daemon.json"
	tracePrefix     = "run."
)

type record[T any] struct {
	Format int `json:"format"`
	Data   T   `json:"data"`
}

// writeRecord overwrites a record in place, which works even on a full disk.
func writeRecord[T any](d Dir, name string, data T, sync bool) error {
	encoded, err := json.Marshal(record[T]{recordFormat, data})
	if err != nil {
		return err
	}
	padding := bytes.Repeat([]byte{' '}, sectorSize-1-len(encoded)%sectorSize)
	return d.disk.Overwrite(d.path(name), slices.Concat(encoded, padding, []byte{'\n'}), sync)
}

// readRecord returns a record, which is zero if there is none.
func readRecord[T any](d Dir, name string) (data T, err error) {
	path := d.path(name)
	for range 3 { // a read may overlap a write
		encoded, readErr := d.disk.Read(path)
		empty := readErr == nil && len(bytes.TrimSpace(encoded)) == 0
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

// Pause returns the service's pause, or nil. One that cannot be read still holds.
func (d Dir) Pause() *policy.Pause {
	pause, err := readRecord[*policy.Pause](d, pauseFile)
	if err != nil {
		return &policy.Pause{Reason: err.Error()}
	}
	return pause
}

// SavePause returns once the pause, or nil for none, is on the disk.
func (d Dir) SavePause(pause *policy.Pause) error {
	return cmp.Or(writeRecord(d, pauseFile, pause, true), d.sync())
}

// Installs returns the times of the latest applies by both clocks. They are in the folder of the queue unit.
func (d Dir) Installs() []policy.Instant {
	installs, _ := readRecord[[]policy.Instant](d, installsFile)
	return installs
}

// AddInstall adds the time of an apply.
func (d Dir) AddInstall(at policy.Instant) error {
	const kept = 20
	installs := append(d.Installs(), at)
	return writeRecord(d, installsFile, installs[max(0, len(installs)-kept):], false)
}

// TakeHandedOver gives take the messages that a runner without a stored outbox has left, and then removes them.
func TakeHandedOver[T any](d Dir, take func(T)) error {
	if !d.exists(d.path(handedOverFile)) {
		return nil
	}
	messages, err := readRecord[[]T](d, handedOverFile)
	for _, message := range messages {
		take(message)
	}
	return errors.Join(err, d.disk.Remove(d.path(handedOverFile)))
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
	Inputs   Inputs    `json:"inputs,omitzero"`
}

// Inputs tell whether the files that a process's environment was made from have changed since.
type Inputs struct {
	Salt string `json:"salt"`
	// Stamps are by path.
	Stamps map[string]string `json:"stamps"`
}

// Daemon returns the daemon's state, which is zero if it cannot be read.
func (d Dir) Daemon() DaemonState {
	daemon, _ := readRecord[DaemonState](d, daemonFile)
	return daemon
}

// SaveDaemon replaces the daemon's state.
func (d Dir) SaveDaemon(daemon DaemonState) error {
	return writeRecord(d, daemonFile, daemon, false)
}

// Trace exists while a run has processes, for whoever has to end them after its runner died.
type Trace struct {
	Tree    process.Trace `json:"tree"`
	Scratch string        `json:"scratch,omitempty"`
	// Ended is a run that the first release could not record. Later ones have it in the [Account].
	Ended *Run `json:"ended,omitempty"`
}

func traceFile(id ID) string { return tracePrefix + id.String() }

// SaveTrace replaces the trace of a run.
func (d Dir) SaveTrace(id ID, trace Trace) error {
	return writeRecord(d, traceFile(id), trace, false)
}

// RemoveTraces removes the traces of runs.
func (d Dir) RemoveTraces(ids ...ID) {
	for _, id := range ids {
		_ = d.disk.Remove(d.path(traceFile(id))) // the next runner would find it recorded
	}
}

// Traces returns the service's traces, by run.
func (d Dir) Traces() map[ID]Trace {
	traces := map[ID]Trace{}
	for _, file := range d.disk.List(d.run) {
		if name, ok := strings.CutPrefix(file, tracePrefix); ok {
			if id, err := ParseID(name); err == nil {
				traces[id], _ = readRecord[Trace](d, traceFile(id))
			}
		}
	}
	return traces
}
