package runner

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// sendersPerTarget keeps the services that share a target from all reaching for it at once.
const sendersPerTarget = 4

var errNoJobFile = errors.New("neither its job file nor the manifest can be read; run `svcplan repair`")

var retryPoll = backoff.Policy{First: 50 * time.Millisecond, Factor: 1.5, Max: time.Second}

// retrier is the chore that tries a project's stored alerts until none is left.
type retrier struct {
	*queueUnit
	folder      statedir.Project
	appliedJobs AppliedJobs
	applied     func() (map[string]*job.File, error)
	manifest    store.Version
	boxes       map[string]*watchedBox

	senders sync.WaitGroup
	mu      sync.Mutex
	// sending has the services for which each target is being tried.
	sending map[outbox.Target][]string
}

// watchedBox is an outbox, with what spares the chore a look at it each second.
type watchedBox struct {
	*outbox.Box
	version store.Version
	// next is the uptime at which a try is due.
	next time.Duration
}

func retryChore(applied AppliedJobs) *chore {
	return &chore{name: queue.OutboxChore, due: hasAlerts, do: func(ctx context.Context, u *queueUnit) {
		r := &retrier{
			queueUnit: u, folder: u.State.Project(u.project), appliedJobs: applied,
			boxes: map[string]*watchedBox{}, sending: map[outbox.Target][]string{},
		}
		r.run(ctx)
	}}
}

// hasAlerts finds the alerts whose wake file a power cut has taken, or a full disk has refused.
func hasAlerts(u *queueUnit) bool {
	return slices.ContainsFunc(u.State.Project(u.project).AlertingIDs(), func(id string) bool {
		_, err := u.Outbox(u.ref(id)).Pending()
		return err == nil || errors.Is(err, problem.ErrCorrupt)
	})
}

// run keeps the wake file while an alert waits, so that the scheduler replaces a queue unit that is killed.
func (r *retrier) run(ctx context.Context) {
	defer r.senders.Wait()
	request := r.ChoreRequest(r.project, queue.OutboxChore)
	for _, id := range r.folder.AlertingIDs() {
		r.box(id).Resume()
	}
	for range retryPoll.Tries(ctx) {
		if waiting := r.round(ctx); !waiting {
			r.Warn(request.SetWakeRequested(false)) // hasAlerts finds one that has come meanwhile
			return
		}
		if !request.WakeRequested() {
			r.Warn(request.SetWakeRequested(true))
		}
	}
}

// round starts the tries that are due, and reports whether any alert waits.
func (r *retrier) round(ctx context.Context) (waiting bool) {
	if manifest := r.Disk.Version(r.folder.Manifest()); r.applied == nil || !manifest.Same(r.manifest) {
		r.manifest = manifest
		r.applied = sync.OnceValues(func() (map[string]*job.File, error) { return r.appliedJobs.read(r.folder) })
		for _, box := range r.boxes {
			box.next = 0 // its targets may have changed
		}
	}
	ids := r.folder.AlertingIDs()
	maps.DeleteFunc(r.boxes, func(id string, _ *watchedBox) bool { return !slices.Contains(ids, id) })
	for _, id := range ids {
		waiting = r.look(ctx, r.box(id)) || waiting
	}
	return waiting
}

func (r *retrier) box(id string) *watchedBox {
	if r.boxes[id] == nil {
		r.boxes[id] = &watchedBox{Box: r.Outbox(r.ref(id))}
	}
	return r.boxes[id]
}

func (r *retrier) look(ctx context.Context, box *watchedBox) (waiting bool) {
	now, version := r.Clock.Now(), r.Disk.Version(r.folder.OutboxOf(box.Service))
	if version.Same(box.version) && now.Uptime < box.next {
		return true
	}
	pending, err := box.Pending()
	r.Warn(err)
	if len(pending) == 0 {
		box.Hurry() // it clears a damaged file away
		return err == nil || errors.Is(err, problem.ErrCorrupt)
	}
	soonest := slices.MinFunc(pending, func(a, b outbox.Pending) int { return a.NextTry.Compare(b.NextTry) })
	box.version, box.next = version, now.Uptime+soonest.NextTry.Sub(now.Wall)
	if onFirstTry := soonest.Waits() && soonest.LastError == ""; onFirstTry {
		return true
	}

	files, removed := r.jobFiles(box.Service)
	for _, target := range outbox.Targets(pending) {
		if fileWith(target, files) == nil {
			box.next = 0
			r.follow(box.Box)
		}
	}
	for _, target := range outbox.Targets(slices.DeleteFunc(pending, outbox.Pending.Waits)) {
		if f := fileWith(target, files); f != nil {
			r.send(ctx, box.Box, f, target)
		} else if len(files) == 0 && !removed {
			box.Send(ctx, target, func(context.Context, report.Message) error { return errNoJobFile })
		}
	}
	return true
}

// send starts a try, unless the target has enough of them already.
func (r *retrier) send(ctx context.Context, box *outbox.Box, f *job.File, target outbox.Target) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if busy := r.sending[target]; len(busy) >= sendersPerTarget || slices.Contains(busy, box.Service) {
		return
	}
	r.sending[target] = append(r.sending[target], box.Service)
	askRunner := needsItsUnit(f) && r.OwnUnitCanSend(f)
	r.senders.Go(func() {
		r.Alerts(ctx, box, f, nil).Retry(ctx, target)
		if pending, _ := box.Pending(); askRunner && slices.Contains(outbox.Targets(pending), target) {
			r.askRunner(f)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.sending[target] = slices.DeleteFunc(r.sending[target], func(id string) bool { return id == box.Service })
	})
}

// needsItsUnit reports whether the service's unit gives it something that the queue unit lacks.
func needsItsUnit(f *job.File) bool {
	if f.Service.Systemd == nil {
		return false
	}
	return slices.ContainsFunc(slices.Collect(maps.Keys(f.Service.Systemd.Service)), func(directive string) bool {
		return strings.Contains(directive, "Credential") || directive == "NetworkNamespacePath"
	})
}

// askRunner has the service's own runner make a try too.
func (r *retrier) askRunner(f *job.File) {
	dir := r.Dir(f.Ref())
	r.Warn(dir.AskResend())
	if !f.Service.Continuous() {
		r.Warn(dir.SetWakeRequested(true))
	}
}
