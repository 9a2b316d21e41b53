package operate

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Pause has the services start no run until they are resumed. Runs in progress go on.
func (o Operator) Pause(ctx context.Context, refs []backends.Ref, reason string) ([]Change, error) {
	return o.each(refs, func(f *job.File) (Change, error) {
		change := Change{Action: "paused"}
		var pause policy.Pause
		err := o.Store.UpdateSummary(f.Ref(), func(summary *store.Summary) {
			pause = policy.Pause{Reason: "no reason was given", Since: time.Now()}
			change.Changed = summary.Policy.Pause == nil
			if !change.Changed {
				pause = *summary.Policy.Pause
			}
			pause.Reason = cmp.Or(reason, pause.Reason)
			summary.Policy.Pause = &pause
			queue.NoteJobFile(f, summary)
		})
		if err != nil || !change.Changed {
			return change, err
		}
		if f.Service.Continuous() && o.Dir(f.Ref()).Alive() {
			change.Detail = "its process runs on until it ends, or until `svcplan stop " + f.Service.ID + "`"
		}
		o.Publish(f, report.Activity{Event: "paused", Detail: pause.Reason})
		o.Notify(ctx, f, nil, report.Notice{Events: []report.Event{report.OnPaused}, PausedReason: pause.Reason})
		return change, nil
	})
}

// Resume lifts the services' pauses, and clears their failure counts, backoffs and breakers.
func (o Operator) Resume(_ context.Context, refs []backends.Ref, reason string) ([]Change, error) {
	return o.each(refs, func(f *job.File) (Change, error) {
		change := Change{Action: "resumed"}
		err := o.Store.UpdateSummary(f.Ref(), func(summary *store.Summary) {
			change.Changed = summary.Policy != policy.State{}
			summary.Policy = policy.State{}
		})
		if err == nil && change.Changed {
			o.Publish(f, report.Activity{Event: "resumed", Detail: reason})
		}
		if !f.Service.Enabled {
			change.Detail = "it stays disabled until the configuration enables it"
		} else if o.Dir(f.Ref()).Stopped() {
			change.Detail = "it stays stopped until `svcplan start " + f.Service.ID + "`"
		}
		return change, err
	})
}

// Members returns those of refs that are in a group.
func (o Operator) Members(group string, refs []backends.Ref) ([]backends.Ref, error) {
	var members []backends.Ref
	var groups []string
	for _, ref := range refs {
		f, err := o.Job(ref)
		if err != nil {
			return nil, err
		}
		groups = append(groups, f.Service.Groups...)
		if slices.Contains(f.Service.Groups, group) {
			members = append(members, ref)
		}
	}
	if len(members) == 0 {
		return nil, problem.New(problem.Service, "no installed service is in the group %q", group).
			Remedy(problem.DidYouMean(group, groups, "`svcplan config` shows each service's groups."))
	}
	return members, nil
}
