package apply

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/job"
)

// waves are ids of daemons in starting order. The daemons of one wave do not
// depend on each other.
type waves [][]string

func (w waves) String() string { return strings.Join(slices.Concat(w...), ", ") }

func (t *transaction) orderDaemons(p *plan.Plan) {
	var start, stop, running []string
	for _, c := range p.Changes {
		if c.Start {
			start = append(start, c.Service)
		}
		if c.Stop {
			stop = append(stop, c.Service)
		}
		wasJob := c.Before != nil && !c.Before.Unit.KeepAlive
		switch {
		case c.Stop && wasJob:
			// It is not journalled as stopped, because an undo must not start its run again.
			t.formerJobs = append(t.formerJobs, c.Service)
		case c.Stop && c.Was.State.Running:
			running = append(running, c.Service)
		}
	}
	t.stop = inOrder(stop, p.Applied.Services)
	t.journal.Started = inOrder(start, p.Services)
	t.journal.Stopped = inOrder(running, p.Applied.Services)
}

// inOrder groups ids by the length of their longest chain of dependencies.
func inOrder(ids []string, services []manifest.Service) waves {
	depths := map[string]int{}
	var depth func(id string) int
	depth = func(id string) int {
		s := manifest.Find(services, id)
		if _, known := depths[id]; !known && s != nil {
			depths[id] = 0 // ends a cycle, which applying parts of two configurations could make
			for _, need := range s.Needs {
				depths[id] = max(depths[id], depth(need)+1)
			}
		}
		return depths[id]
	}
	byDepth := map[int][]string{}
	for _, id := range ids {
		byDepth[depth(id)] = append(byDepth[depth(id)], id)
	}
	var ordered waves
	for _, d := range slices.Sorted(maps.Keys(byDepth)) {
		ordered = append(ordered, byDepth[d])
	}
	return ordered
}

func (a *Applier) stopDaemons(ctx context.Context, project string, daemons waves) error {
	for _, wave := range slices.Backward(daemons) {
		a.Progress("Stopping " + strings.Join(wave, ", "))
		if err := a.machine.Backend.Stop(ctx, refs(project, wave)...); err != nil {
			return err
		}
	}
	return nil
}

// stopFormerJobs ends the runners that a timer or the queue unit started after
// the first stop, while the scheduler still took these daemons for jobs.
func (t *transaction) stopFormerJobs(ctx context.Context) error {
	if len(t.formerJobs) == 0 {
		return nil
	}
	return t.machine.Backend.Stop(ctx, refs(t.journal.Project, t.formerJobs)...)
}

func (a *Applier) startDaemons(ctx context.Context, project string, daemons waves, since time.Time) error {
	for _, wave := range daemons {
		if err := a.kick(ctx, project, wave); err != nil {
			return err
		}
		if err := a.await(ctx, project, wave, since); err != nil {
			return err
		}
	}
	return nil
}

func (a *Applier) kick(ctx context.Context, project string, wave []string) error {
	a.Progress("Starting " + strings.Join(wave, ", "))
	return a.machine.Backend.Kick(ctx, refs(project, wave)...)
}

// await waits until each daemon has a process up that started after since.
func (a *Applier) await(ctx context.Context, project string, wave []string, since time.Time) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, id := range wave {
		group.Go(func() error {
			file, err := job.Read(a.folder(project).Job(id))
			if err != nil {
				return err
			}
			return a.explain(ctx, file.Ref(), a.awaitUp(ctx, file, since))
		})
	}
	return group.Wait()
}

// explain adds the scheduler's reason to the failure of a daemon whose runner did not start.
func (a *Applier) explain(ctx context.Context, ref backends.Ref, err error) error {
	explainer, canExplain := a.machine.Backend.(backends.StartExplainer)
	if err == nil || !canExplain {
		return err
	}
	if failures, _ := explainer.StartFailures(ctx, []backends.Ref{ref}); failures[ref].Reason != "" {
		return fmt.Errorf("%w\n%s: %s", err, ref.Service, failures[ref].Reason)
	}
	return err
}

func refs(project string, ids []string) []backends.Ref {
	refs := make([]backends.Ref, len(ids))
	for i, id := range ids {
		refs[i] = backends.Ref{Project: project, Service: id}
	}
	return refs
}
