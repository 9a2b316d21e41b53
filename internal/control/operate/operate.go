// Package operate is what people do to installed services: run them now, pause
// them, stop and start them. Start with [Operator].
package operate

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Operator acts on the services of one state folder.
type Operator struct{ *queue.Queue }

func checkRequest(request store.Request) error {
	if request.Priority != "" && !slices.Contains(policy.Priorities(), request.Priority) {
		return problem.New(problem.Usage, "there is no priority %q", request.Priority).
			Remedy(problem.DidYouMean(request.Priority, policy.Priorities(), "It is low, normal, high or critical."))
	}
	if strings.ContainsRune(strings.Join(request.Args, "")+request.Event, 0) {
		return problem.New(problem.Usage, "an argument has a NUL, which no program can be given")
	}
	return nil
}

// Trigger queues one run of a job and has the scheduler start its runner. A run
// that the policy refuses is returned too, with the error of [RunError].
func (o Operator) Trigger(ctx context.Context, ref backends.Ref, request store.Request) (*store.Run, error) {
	f, err := o.Job(ref)
	if err = cmp.Or(checkRequest(request), err); err != nil {
		return nil, err
	}
	if f.Service.Continuous() {
		return nil, problem.New(problem.Usage, "%s is a daemon, and has no runs to trigger", ref.Service).
			Remedy("Use `svcplan start " + ref.Service + "` or `svcplan restart " + ref.Service + "`.")
	}
	request.Cause = store.ByTrigger
	run, err := o.Submit(ctx, f, request)
	if err != nil {
		return nil, err
	} else if run.Outcome != "" {
		return run, RunError(run)
	}
	// A caller who is told of a failure must not find that the run happened later.
	if err := o.EnsureRunner(ctx, ref); err != nil {
		why := policy.Refuse(policy.NotStarted, "the scheduler did not start its runner")
		if failure := o.Queue.Cancel(ctx, run, why); failure == nil {
			return nil, err
		}
	}
	return run, nil
}

// RunError returns nil for a run that ended well, and else an error with the remedy.
func RunError(run *store.Run) error {
	if run.Outcome.Good() {
		return nil
	}
	verb := "was "
	if run.Outcome == store.Failed {
		verb = ""
	}
	err := problem.New(problem.RunFailed, "%s %s%s", run.Service, verb, run.Describe())
	switch run.Reason {
	case policy.Paused, policy.CircuitOpen:
		return err.Remedy("Resume it first.", "svcplan resume "+run.Ref.String())
	case policy.NotStarted:
		return err.Remedy("`svcplan try " + run.Service + "` and `svcplan doctor` look into that.")
	case policy.Backoff:
		return err.Remedy("Add --ignore-backoff to run it all the same.")
	case policy.QueueFull:
		return err.Remedy("Try again when `svcplan queue` shows room, or raise concurrency.queue_max.")
	}
	return err
}

// Await follows a run to its end, and gives show each line of its log.
func (o Operator) Await(ctx context.Context, run *store.Run, show func(logs.Line)) (current *store.Run, err error) {
	const runnerStartTimeout = 45 * time.Second
	poll := backoff.Policy{First: 5 * time.Millisecond, Factor: 1.25, Max: 100 * time.Millisecond}
	log := logs.Since(o.LogPath(run.Ref), run.ID.String(), run.QueuedAt)
	dir := o.Dir(run.Ref)
	runnerSeen := time.Now()
	for range poll.Tries(ctx) {
		// The run is read last, or one that ends now and pauses its service would seem held back.
		alive := dir.Alive()
		paused := !alive && dir.Pause() != nil
		current, err = store.Read(o.Store, func(tx store.Tx) *store.Run { return store.Lookup(tx, run.Ref, run.ID) })
		if err == nil && current == nil {
			err = store.ErrGone
		}
		err = cmp.Or(err, log.Read(show))
		if err != nil || current.Outcome != "" {
			return current, err
		}
		switch {
		case alive:
			runnerSeen = time.Now()
		case current.Waiting() && paused:
			return current, problem.New(problem.RunFailed, "%s was paused, so run %s waits", run.Service, run.ID).
				Remedy("It starts when the service is resumed.", "svcplan resume "+run.Ref.String())
		case time.Since(runnerSeen) > runnerStartTimeout:
			return current, noRunner(run)
		case current.Running():
			_, err := o.RecoverIfNoRunner(ctx, run.Ref)
			o.Warn(err)
		}
	}
	return current, problem.New(problem.Service, "interrupted; run %s goes on", run.ID).
		Remedy("`svcplan logs " + run.Service + " --follow` shows its output.")
}

func noRunner(run *store.Run) error {
	remedy := "`svcplan doctor` looks for the cause, and `svcplan cancel " + run.ID.String() + "` withdraws the run."
	return problem.New(problem.Service, "run %s is queued, but the scheduler has not started its runner", run.ID).
		Remedy(remedy, "svcplan doctor")
}

// Emit queues a run of each subscriber to request.Event in the projects. If a
// queue is full or a run cannot be stored, the other runs come with the error.
func (o Operator) Emit(ctx context.Context, projects []string, request store.Request) ([]*store.Run, error) {
	failure := checkRequest(request)
	if failure != nil {
		return nil, failure
	}
	all := []*store.Run{}
	for _, project := range projects {
		submitted, err := o.Queue.Emit(ctx, project, request)
		all = append(all, submitted...)
		failure = cmp.Or(failure, err)
	}
	if i := slices.IndexFunc(all, func(run *store.Run) bool { return run.Reason == policy.QueueFull }); i >= 0 {
		failure = cmp.Or(failure, RunError(all[i]))
	}
	return all, failure
}

// Events lists the events that a service of the projects subscribes to.
func (o Operator) Events(projects []string) []string {
	var events []string
	for _, project := range projects {
		for _, entry := range o.Index(project).Services {
			events = append(events, entry.Events...)
		}
	}
	slices.Sort(events)
	return slices.Compact(events)
}

// Find returns the run with the id.
func (o Operator) Find(id string) (*store.Run, error) {
	parsed, err := store.ParseID(id)
	var run *store.Run
	if err == nil {
		if run, err = o.Store.Find(parsed); err != nil {
			return nil, err
		}
	}
	if run == nil {
		return nil, problem.New(problem.Service, "there is no run %q", id).
			Remedy("`svcplan queue` and `svcplan history` show the ids.")
	}
	return run, nil
}

// Cancel withdraws a queued run.
func (o Operator) Cancel(ctx context.Context, id string) (*store.Run, error) {
	run, err := o.Find(id)
	if err != nil {
		return nil, err
	}
	if run.Outcome != "" {
		return nil, problem.New(problem.Service, "run %s has ended already (%s)", id, run.Outcome)
	}
	err = o.Queue.Cancel(ctx, run, policy.Refuse(policy.Stopped, "withdrawn from the queue"))
	if errors.Is(err, store.ErrGone) {
		return nil, problem.New(problem.Service, "run %s has started, and only a queued run can be cancelled", id).
			Remedy("`svcplan stop " + run.Service + "` ends it.")
	} else if err != nil {
		return nil, err
	}
	return run, nil
}

// Change is what an operation did to one service.
type Change struct {
	backends.Ref
	// Action is a past participle, such as "paused".
	Action string `json:"action"`
	// Changed is false if the service was in that state already.
	Changed bool   `json:"changed"`
	Detail  string `json:"detail,omitempty"`
	// Cleared is nil but for a resume.
	Cleared []Cleared `json:"cleared,omitzero"`
}

// each reads the job file of each service, and gathers what act did until it fails.
func (o Operator) each(refs []backends.Ref, act func(*job.File) (Change, error)) ([]Change, error) {
	changes := []Change{}
	for _, ref := range refs {
		f, err := o.Job(ref)
		if err != nil {
			return changes, err
		}
		change, err := act(f)
		if err != nil {
			return changes, err
		}
		change.Ref = ref
		changes = append(changes, change)
	}
	var projects []string
	for _, change := range changes {
		if change.Changed && !slices.Contains(projects, change.Project) {
			projects = append(projects, change.Project)
			o.Warn(o.Recheck(context.Background(), change.Project))
		}
	}
	return changes, nil
}
