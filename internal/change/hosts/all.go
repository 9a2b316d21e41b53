package hosts

import (
	"context"
	"errors"
	"runtime"
	"runtime/debug"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/doctor"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
)

// Checked is what [Check] finds of one host.
type Checked struct {
	Name, Project string
	Valid         bool
	Services      int
}

// Check renders the configuration for every host that it lists. Its error has those of all hosts.
func Check(
	ctx context.Context, c *compile.Configuration, flags machine.Options,
) (all []Checked, warnings lang.Diagnostics, err error) {
	blocks := c.Hosts()
	if len(blocks) == 0 {
		return nil, nil, explainNoHosts(c, flags)
	}
	all, names := make([]Checked, len(blocks)), make([]string, len(blocks))
	for i, block := range blocks {
		all[i].Name, names[i] = block.Name, block.Name
	}
	var mutex sync.Mutex
	installed := map[string]bool{}
	warnings, err = each(ctx, names, func(i int) (lang.Diagnostics, error) {
		w, err := Want(c, flags.Listed(machine.Facts(blocks[i].Host)))
		if err != nil {
			return nil, err
		}
		all[i] = Checked{Name: names[i], Project: w.Project.Name, Valid: true, Services: len(w.Project.Services)}
		found := w.Project.Warnings
		for _, fault := range doctor.CheckBundles(w.Machine, w.Goal) {
			found = append(found, lang.Diagnostic{Severity: lang.Warning, Summary: fault.Message, Detail: fault.Action})
		}
		mutex.Lock()
		defer mutex.Unlock()
		for _, s := range w.Project.Services {
			installed[s.ID] = true
		}
		return found, nil
	})
	if err == nil {
		warnings = append(warnings, onNoHost(c.Conditions(), installed)...)
	}
	return all, warnings, err
}

// explainNoHosts returns the error for a configuration that lists none, or the faults that may hide them.
func explainNoHosts(c *compile.Configuration, flags machine.Options) error {
	if _, err := Load(c, flags); err != nil {
		return err
	}
	return problem.New(problem.Usage, "--all-hosts needs host blocks, and the configuration has none").
		Remedy(`List each machine, as in host "web1" {}, or leave the flag out.`)
}

// each does the work of every host, on all cores. What several hosts find is returned once.
func each(
	ctx context.Context, names []string, work func(i int) (warnings lang.Diagnostics, err error),
) (lang.Diagnostics, error) {
	// Little outlives a host, so the collector would otherwise run after every few.
	const garbagePercent = 400
	defer debug.SetGCPercent(debug.SetGCPercent(garbagePercent))

	found, failures := make([]lang.Diagnostics, len(names)), make([]error, len(names))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range names {
		group.Go(func() error {
			if ctx.Err() == nil {
				found[i], failures[i] = work(i)
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	failed := false
	for i, err := range failures {
		if err != nil {
			failed, found[i] = true, diagnosticsOf(err)
		}
	}
	if failed {
		return nil, mergeDiagnostics(names, found)
	}
	return mergeDiagnostics(names, found), nil
}

func diagnosticsOf(err error) lang.Diagnostics {
	if diagnostics, ok := errors.AsType[lang.Diagnostics](err); ok {
		return diagnostics
	}
	d := lang.Diagnostic{Severity: lang.Error, Summary: err.Error()}
	if known, ok := errors.AsType[*problem.Error](err); ok {
		d.Detail = known.Suggestion
	}
	return lang.Diagnostics{d}
}
