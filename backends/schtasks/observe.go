package schtasks

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/backends/internal/ondisk"
	"github.com/svcplan/svcplan/backends/internal/trial"
	"github.com/svcplan/svcplan/internal/host/ospath"
)

// parallelCalls bounds the schtasks.exe processes of one Observe.
const parallelCalls = 8

func (b *backend) Observe(ctx context.Context, units []backends.Unit) ([]backends.State, error) {
	states := make([]backends.State, len(units))
	results, err := b.table(ctx)
	if errors.Is(err, backends.ErrUnreachable) {
		for i, unit := range units {
			present := b.readCopy(unit.Ref) != nil
			states[i] = backends.State{Loaded: present, Armed: present && unit.Enabled}
		}
		return states, err
	}
	if err != nil {
		return nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for i, unit := range units {
		group.Go(func() error {
			task, err := b.registered(ctx, unit.Ref)
			states[i] = b.state(unit, task)
			states[i].Running = results[unit.Ref].running()
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return states, nil
}

// readCopy returns the task's file in the state folder, or nil.
func (b *backend) readCopy(ref backends.Ref) []byte {
	content, _ := os.ReadFile(ospath.Under(b.Root, b.xmlPath(ref)))
	return content
}

// state compares a unit with the scheduler's copy, which is nil if there is none.
func (b *backend) state(unit backends.Unit, task *node) (state backends.State) {
	name, onDisk := b.taskName(unit.Ref), b.readCopy(unit.Ref)
	if task == nil {
		if onDisk != nil {
			fault := backends.Fault{Kind: backends.FaultPlatform, Path: name, Detail: "the task is not registered"}
			state.Faults = []backends.Fault{fault}
		}
		return state
	}
	wanted := onDisk
	if len(unit.Files) > 0 && len(unit.Files[0].Content) > 0 {
		wanted = unit.Files[0].Content
	}
	if want, err := parse(wanted); err == nil {
		restoreNonASCII(want, task)
		state.Faults = differences(want, task)
	}
	// The file can stand in for the scheduler's copy only if they agree.
	if file, err := parse(onDisk); err != nil || len(differences(file, task)) > 0 {
		state.Edited = task.encode()
	}
	enabled := task.text("Settings/Enabled") != "false"
	state.Loaded = true
	state.Armed = enabled && unit.Enabled
	if !enabled {
		fault := backends.Fault{Kind: backends.FaultPlatform, Detail: "the task is disabled"}
		state.Faults = append(state.Faults, fault)
	}
	for i := range state.Faults {
		state.Faults[i].Path = name
	}
	return state
}

func (b *backend) List(ctx context.Context) ([]backends.Unit, error) {
	tasks, err := b.table(ctx)
	if err != nil && !errors.Is(err, backends.ErrUnreachable) {
		return nil, err
	}
	refs, err := ondisk.Refs(b.Root, b.taskDir(), xmlExt)
	if err != nil {
		return nil, err
	}
	refs = slices.AppendSeq(refs, maps.Keys(tasks))
	refs = slices.DeleteFunc(refs, func(ref backends.Ref) bool { return ref.Project == trial.Project })
	slices.SortFunc(refs, label.Compare)
	var units []backends.Unit
	for _, ref := range slices.Compact(refs) {
		units = append(units, backends.Unit{Ref: ref, Enabled: true, Files: []backends.File{{Path: b.xmlPath(ref)}}})
	}
	return units, nil
}

func (b *backend) Check(ctx context.Context, _ []backends.Job) []backends.Finding {
	if b.Root != "" && b.Exec == nil {
		return nil // the tree will run on some other machine
	}
	if _, err := b.query(ctx, backends.Ref{Project: "svcplan", Service: backends.QueueKeeper}, "/xml"); err != nil {
		return []backends.Finding{{
			Name: "scheduler", Status: backends.Fail, Message: "Task Scheduler does not answer: " + err.Error(),
			Action: "Start the Task Scheduler service, or write the files to a folder with --root.",
		}}
	}
	f := backends.Finding{Name: "scheduler", Status: backends.Pass}
	f.Message = "Task Scheduler answers; jobs run while " + b.User + " is logged on"
	if b.Scope == backends.System {
		f.Message = "Task Scheduler answers; jobs run as SYSTEM"
		if !b.elevated(ctx) {
			f.Status = backends.Fail
			f.Message = "only an elevated process can register tasks that run as SYSTEM"
			f.Action = "Run svcplan from a terminal started with \"Run as administrator\", or use --scope user."
		}
	}
	return []backends.Finding{f}
}

// elevated looks for the SIDs of the high and system integrity levels. If whoami
// fails it reports true, and leaves any refusal to the scheduler.
func (b *backend) elevated(ctx context.Context) bool {
	groups, err := b.Exec(ctx, "whoami", "/groups")
	if err != nil {
		return true
	}
	return bytes.Contains(groups, []byte("S-1-16-12288")) || bytes.Contains(groups, []byte("S-1-16-16384"))
}

func (b *backend) StartedByHand(context.Context, backends.Ref) bool { return false }
