package systemd

import (
	"bytes"
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	unitfile "github.com/coreos/go-systemd/v22/unit"
	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/backends"
)

func (b *backend) Observe(ctx context.Context, units []backends.Unit) ([]backends.State, error) {
	refs := make([]backends.Ref, len(units))
	for i, unit := range units {
		refs[i] = unit.Ref
	}
	var (
		onDisk map[backends.Ref][]entry
		scan   errgroup.Group
	)
	scan.Go(func() (err error) {
		onDisk, err = b.scan()
		return err
	})
	held, listErr := b.listUnits(ctx, refs)
	if err := scan.Wait(); err != nil {
		return nil, err
	}
	if listErr != nil && !errors.Is(listErr, backends.ErrUnreachable) {
		return nil, listErr
	}
	states := make([]backends.State, len(units))
	for i, unit := range units {
		states[i] = observation{unit: unit, entries: onDisk[unit.Ref], held: held}.state()
		states[i].Faults = append(states[i].Faults, b.zoneFaults(unit)...)
	}
	return states, listErr
}

func (b *backend) Starts(content []byte) []string {
	options, _ := unitfile.DeserializeOptions(bytes.NewReader(content)) // what precedes an error still counts
	var commands []string
	for _, option := range options {
		if option.Section == "Service" && strings.HasPrefix(option.Name, "Exec") {
			commands = append(commands, option.Value)
		}
	}
	return commands
}

// observation is all that is known of one unit.
type observation struct {
	unit    backends.Unit
	entries []entry
	held    map[string]status // nil if the manager is unreachable
}

func (o observation) state() backends.State {
	service, _ := definition(o.unit, serviceExt)
	state := backends.State{
		Loaded:  o.loaded(service),
		Running: o.status(service).live(),
		Faults:  o.diskFaults(),
	}
	state.Armed = state.Loaded && o.unit.Enabled
	for _, ext := range unitExts {
		file, ok := definition(o.unit, ext)
		if !ok {
			continue
		}
		if ext != serviceExt {
			state.Armed = state.Loaded && o.armed(file)
		}
		if detail := o.managerFault(file); detail != "" {
			fault := backends.Fault{Kind: backends.FaultPlatform, Path: file.Path, Detail: detail}
			state.Faults = append(state.Faults, fault)
		}
	}
	return state
}

func (o observation) status(file backends.File) status { return o.held[path.Base(file.Path)] }

func (o observation) present(file backends.File) bool {
	return slices.Contains(o.entries, entry{file.Path, roleUnit})
}

// loaded counts a unit that is only on disk, since the manager loads on demand.
func (o observation) loaded(file backends.File) bool {
	return o.present(file) && !o.status(file).broken()
}

func (o observation) armed(trigger backends.File) bool {
	if o.held == nil {
		return o.present(trigger) && slices.ContainsFunc(o.entries, func(e entry) bool { return e.role == roleLink })
	}
	return o.loaded(trigger) && o.status(trigger).live()
}

// managerFault says what is wrong with the manager's view of a file that is there.
func (o observation) managerFault(file backends.File) string {
	s, kind := o.status(file), path.Ext(file.Path)[1:]
	switch {
	case o.held == nil || !o.present(file):
		return ""
	case s.broken():
		return "systemd has not loaded the " + kind + " unit (" + s.load + ")"
	case path.Ext(file.Path) == serviceExt || s.live() == o.unit.Enabled:
		return ""
	case s.live():
		return "the " + kind + " unit was started, but the service is disabled"
	case s.active == "failed":
		return "the " + kind + " unit has failed"
	default:
		return "the " + kind + " unit is stopped"
	}
}

// diskFaults reports what bears the unit's name but is none of its files.
func (o observation) diskFaults() []backends.Fault {
	var faults []backends.Fault
	for _, e := range o.entries {
		own := slices.ContainsFunc(o.unit.Files, func(f backends.File) bool { return f.Path == e.path })
		fault := backends.Fault{Kind: backends.FaultPlatform, Path: e.path, Stray: !own}
		switch {
		case e.role == roleMask:
			fault.Detail = "the unit is masked"
		case own:
			continue
		case e.role == roleLink:
			fault.Detail = "the unit was enabled by hand"
		case e.role == roleDropIn:
			fault.Kind, fault.Detail = backends.FaultSpec, "a drop-in changes the unit"
		default:
			fault.Kind, fault.Detail = backends.FaultSpec, "a unit that svcplan did not write has the service's name"
		}
		faults = append(faults, fault)
	}
	return faults
}
