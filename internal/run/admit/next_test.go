package admit

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

var now = time.Date(2027, 3, 1, 12, 0, 0, 0, time.UTC)

func newService(id string) Service {
	f := &job.File{Project: "p", Service: schema.Service{ID: id, Enabled: true}, LaneSize: 1}
	f.Service.Concurrency = schema.Concurrency{MaxInstances: 1, QueueMax: 10, IfRunning: schema.IfRunningSkip}
	return Service{File: f, Alive: true}
}

// add gives the service a waiting run. The runner makes scheduled ones itself.
func (s *Service) add(cause store.Cause) *store.Entry {
	entry := s.NewEntry(store.Request{Cause: cause}, now)
	entry.Own = cause == store.BySchedule
	s.LastID = entry.Run.ID
	s.Runs = append(s.Runs, entry)
	return &s.Runs[len(s.Runs)-1]
}

func (s *Service) addRunning() { s.add(store.ByTrigger).Run.StartedAt = now }

func (s *Snapshot) addDependency(outcome store.Outcome) {
	other := newService("other")
	other.Summary.Last = &store.Run{Result: store.Result{Outcome: outcome}}
	s.Others["other"] = other
	s.service().DependsOn = []string{"other"}
}

func (s *Snapshot) fillLane() {
	s.service().Concurrency.Lane = "l"
	other := newService("other")
	other.addRunning()
	s.Others["other"] = other
	s.Lane = []store.Row{{Run: &other.Runs[0].Run}}
}

func words(step Step) string {
	switch step := step.(type) {
	case Start:
		return "start " + string(step.Entry.Run.Cause)
	case Wait:
		return "wait for " + cmp.Or(step.For, "nothing")
	case Update:
		if step.Entry.Run.Outcome != "" {
			return "skip for " + string(step.Entry.Run.Reason)
		}
		return fmt.Sprint("ready: ", step.Entry.Ready)
	}
	return strings.ToLower(reflect.TypeOf(step).Name())
}

func TestNext(t *testing.T) {
	paused := policy.State{Pause: &policy.Pause{}}
	backingOff := policy.State{FailedAt: now, BackoffUntil: now.Add(time.Hour)}
	for _, c := range []struct {
		name, want string
		arrange    func(*Snapshot)
	}{
		{"a job with no brake needs no store", "start schedule", func(s *Snapshot) {
			s.Self.add(store.ByTrigger)
			s.Self.add(store.BySchedule)
			s.StoreDown = true
		}},
		{"a dependency fails closed", "wait for the store", func(s *Snapshot) {
			s.addDependency(store.Success)
			s.Self.add(store.BySchedule)
			s.StoreDown = true
		}},
		{"a lane fails closed", "wait for the store", func(s *Snapshot) {
			s.service().Concurrency.Lane = "l"
			s.Self.add(store.BySchedule)
			s.StoreDown = true
		}},
		{"another's conflict fails closed", "wait for the store", func(s *Snapshot) {
			s.Conflicts = []string{"other"}
			s.Self.add(store.BySchedule)
			s.StoreDown = true
		}},
		{"accepted work outlasts a pause", "wait for nothing", func(s *Snapshot) {
			s.Self.add(store.ByEvent)
			s.Self.Summary.Policy = paused
		}},
		{"a due time behind it does not", "skip for paused", func(s *Snapshot) {
			s.Self.add(store.ByEvent)
			s.Self.add(store.BySchedule)
			s.Self.Summary.Policy = paused
		}},
		{"a held run gives up its turn", "ready: false", func(s *Snapshot) {
			s.Self.add(store.ByEvent).Ready = true
			s.Self.Summary.Policy = paused
		}},
		{"so does one that waits for another service", "ready: false", func(s *Snapshot) {
			s.service().Concurrency.Lane = "l"
			s.service().After = []string{"other"}
			other := newService("other")
			other.add(store.ByTrigger)
			s.Others["other"] = other
			entry := s.Self.add(store.ByTrigger)
			entry.Ready, entry.YieldSince = true, s.Now
		}},
		{"ignore_backoff passes held runs", "start trigger", func(s *Snapshot) {
			s.Self.add(store.ByEvent)
			s.Self.add(store.ByTrigger).Run.IgnoreBackoff = true
			s.Self.Summary.Policy = backingOff
		}},
		{"kill holds behind a queued run", "interrupt", func(s *Snapshot) {
			s.service().Concurrency.IfRunning = schema.IfRunningKill
			s.Self.addRunning()
			s.Self.add(store.ByTrigger)
			s.Self.add(store.BySchedule)
		}},
		{"skip holds after a wait", "skip for overlap", func(s *Snapshot) {
			s.Self.add(store.BySchedule)
			s.Self.addRunning()
		}},
		{"a dependency counts after the lane", "skip for dependency", func(s *Snapshot) {
			s.addDependency(store.Failed)
			s.Self.add(store.ByTrigger).Ready = true
		}},
		{"a condition is not polled while the lane is full", "wait for a place in lane l", func(s *Snapshot) {
			s.fillLane()
			s.service().Condition = &schema.Condition{}
			s.Self.add(store.ByTrigger).Ready = true
		}},
		{"it counts again when there is a place", "check", func(s *Snapshot) {
			s.service().Concurrency.Lane = "l"
			s.service().Condition = &schema.Condition{}
			s.Self.add(store.ByTrigger).Ready = true
		}},
		{"a dead runner's place is recovered", "recover", func(s *Snapshot) {
			s.fillLane()
			s.Others["other"] = Service{}
			s.Self.add(store.ByTrigger).Ready = true
		}},
	} {
		s := &Snapshot{Now: policy.Instant{Wall: now}, Self: newService("self"), Others: map[string]Service{}}
		c.arrange(s)
		if got := words(Next(s)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
