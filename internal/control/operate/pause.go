package operate

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/schema"
)

// Pause has the services start no run until they are resumed. Runs in progress go on.
func (o Operator) Pause(ctx context.Context, refs []backends.Ref, reason string) ([]Change, error) {
	return o.each(refs, func(f *job.File) (Change, error) {
		pause, isNew, err := o.Queue.Pause(ctx, f, reason)
		change := Change{Action: "paused", Changed: isNew}
		if err != nil || !isNew {
			return change, err
		}
		if f.Service.Continuous() && o.Dir(f.Ref()).Alive() {
			change.Detail = "its process runs on until it ends, or until `svcplan stop " + f.Service.ID + "`"
		}
		o.Publisher.Publish(f, report.Activity{Event: "paused", Detail: pause.Reason})
		o.Publisher.Notify(ctx, f, report.Notice{Events: []report.Event{report.OnPaused}, PausedReason: pause.Reason})
		return change, nil
	})
}

// Resume lifts the services' pauses, and clears their failure counts, backoffs and breakers.
func (o Operator) Resume(ctx context.Context, refs []backends.Ref, reason string) ([]Change, error) {
	return o.each(refs, func(f *job.File) (Change, error) {
		was, err := o.Queue.Resume(ctx, f)
		change := Change{Action: "resumed", Changed: was != policy.State{}}
		change.Cleared = cleared(was, &f.Service, o.Clock.Now().Wall)
		if err == nil && change.Changed {
			o.Publisher.Publish(f, report.Activity{Event: "resumed", Detail: reason})
		}
		if !f.Service.Enabled {
			change.Detail = "it stays disabled until the configuration enables it"
		} else if o.Dir(f.Ref()).Stopped() {
			change.Detail = "it stays stopped until `svcplan start " + f.Service.ID + "`"
		}
		return change, err
	})
}

// Cleared is one thing that a resume has done away with.
type Cleared struct {
	// What is "pause", "failures", "backoff", "breaker" or "lapse".
	What   string `json:"what"`
	Detail string `json:"detail"`
}

// cleared lists what a state held against a service at now.
func cleared(was policy.State, svc *schema.Service, now time.Time) []Cleared {
	all := []Cleared{}
	add := func(what, format string, args ...any) { all = append(all, Cleared{what, fmt.Sprintf(format, args...)}) }
	if was.Pause != nil {
		add("pause", "its pause (%s)", was.Pause.Reason)
	}
	if was.Failures == 1 {
		add("failures", "1 failure")
	} else if was.Failures > 1 {
		add("failures", "%d failures in a row", was.Failures)
	}
	if was.BackingOff(now) {
		add("backoff", "its backoff until %s", was.BackoffUntil.Local().Format(time.DateTime))
	}
	switch was.Breaker(svc, now) {
	case policy.Open:
		add("breaker", "its open circuit breaker")
	case policy.HalfOpen:
		add("breaker", "its half-open circuit breaker")
	}
	switch was.Lapse.Reason {
	case policy.Missed:
		add("lapse", "the alarm for a missed run")
	case policy.Stopped:
		add("lapse", "the alarm for a run that was cut short")
	}
	return all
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
