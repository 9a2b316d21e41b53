package launchd

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"path"
	"slices"
	"time"

	"howett.net/plist"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

// stampVariable carries a digest of a daemon's property list. launchctl shows a
// job's environment, which is the only way to learn what version of it is loaded.
const stampVariable = "SVCPLAN_UNIT"

// agentExitLimit is the longest ExitTimeOut that launchd grants an agent.
const agentExitLimit = time.Minute

// keys is a property list before it is encoded.
type keys map[string]any

func (b *backend) Render(job backends.Job) (backends.Unit, []string, error) {
	wakeups, err := b.planWakeups(job.Wakeups)
	if err != nil {
		return backends.Unit{}, nil, err
	}
	for _, arg := range job.Command {
		if !fitsInXML(arg) {
			return backends.Unit{}, nil, fmt.Errorf("a property list cannot hold the path %q; "+
				"set SVCPLAN_STATE_DIR to one without control characters", arg)
		}
	}
	list := processKeys(job, wakeups.hold)
	if job.Enabled {
		list.addTriggers(job, wakeups)
	}
	warnings, err := list.addNative(job.Native.LaunchdKeys)
	if err != nil {
		return backends.Unit{}, nil, err
	}
	content, err := list.encode(job)
	if err != nil {
		return backends.Unit{}, nil, err
	}

	dir, mode := b.unitDir(), fs.FileMode(0o644)
	if job.Ephemeral {
		dir = b.ephemeralDir()
	}
	if len(job.Env) > 0 {
		mode = 0o600
	}
	file := backends.File{Path: path.Join(dir, label.Of(job.Ref)+plistExt), Mode: mode, Content: content}
	unit := backends.Unit{Ref: job.Ref, Enabled: job.Enabled, KeepAlive: job.KeepAlive, Files: []backends.File{file}}
	return unit, slices.Concat(warnings, wakeups.warnings, b.unsupported(job)), nil
}

func processKeys(job backends.Job, hold time.Duration) keys {
	list := keys{
		"Label":            label.Of(job.Ref),
		"ExitTimeOut":      int(math.Ceil(wake.StopTimeout(job).Seconds())),
		"ThrottleInterval": 1, // by default a second start within ten seconds has to wait
	}
	command := wake.Command(job, hold)
	if !job.KeepAlive && job.Service != backends.QueueKeeper {
		command = append(command, "--detach")
		list["AbandonProcessGroup"] = true
	}
	list["ProgramArguments"] = command
	if job.Limits.Nice != 0 {
		list["Nice"] = job.Limits.Nice
	}
	return list
}

func (list keys) addTriggers(job backends.Job, w *wakeups) {
	if job.KeepAlive {
		list["KeepAlive"] = keys{"SuccessfulExit": false}
	}
	if job.KeepAlive || w.atLoad {
		list["RunAtLoad"] = true
	}
	if entries := w.entries(); len(entries) > 0 {
		list["StartCalendarInterval"] = entries
	}
	if paths := job.Wakeups.WatchPaths; len(paths) > 0 {
		list["WatchPaths"] = paths
	}
	if dir := job.Wakeups.WatchDir; dir != "" {
		list["QueueDirectories"] = []string{dir}
	}
}

func (list keys) encode(job backends.Job) ([]byte, error) {
	env := map[string]string{}
	maps.Copy(env, job.Env)
	if job.KeepAlive || len(env) > 0 {
		list["EnvironmentVariables"] = env
	}
	content, err := plist.MarshalIndent(list, plist.XMLFormat, "\t")
	if err == nil && job.KeepAlive {
		digest := sha256.Sum256(content)
		env[stampVariable] = hex.EncodeToString(digest[:8])
		content, err = plist.MarshalIndent(list, plist.XMLFormat, "\t")
	}
	return append(content, '\n'), err
}

// unsupported returns a warning for each thing that job asks for and launchd cannot do.
func (b *backend) unsupported(job backends.Job) (warnings []string) {
	warnIf := func(applies bool, warning string) {
		if applies {
			warnings = append(warnings, warning)
		}
	}
	agent := b.Scope != backends.System
	warnIf(job.Limits.MemoryBytes > 0, "launchd cannot limit memory, so limits.memory is not enforced.")
	warnIf(job.Limits.CPUPercent > 0, "launchd cannot limit a share of the CPU, so limits.cpu is not enforced.")
	warnIf(job.Limits.Nice < 0 && agent,
		"launchd may not let a user's job raise its priority, so a negative nice may have no effect.")
	warnIf(job.Sandbox != nil, "launchd has no sandbox, so the job can write wherever its user can.")
	warnIf(job.KeepAlive && len(job.After) > 0,
		"launchd has no ordering, so at shutdown this daemon may outlast the ones it depends on.")
	warnIf(job.StopTimeout > agentExitLimit && agent,
		"launchd gives a user's job one minute to stop at logout, whatever its stop_timeout and its clean-up.")
	return warnings
}

// definition is the part of a property list that is read back.
type definition struct {
	Program              string
	ProgramArguments     []string
	EnvironmentVariables map[string]string
}

func (b *backend) Starts(content []byte) []string {
	var d definition
	if _, err := plist.Unmarshal(content, &d); err != nil {
		return nil
	}
	if d.Program != "" {
		return append([]string{d.Program}, d.ProgramArguments...)
	}
	return d.ProgramArguments
}
