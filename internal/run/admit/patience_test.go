package admit

import (
	"slices"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// offline is a service that waits an hour for a condition that never holds.
type offline struct {
	Snapshot
	looks, writes int
}

func newOffline() *offline {
	o := &offline{Snapshot: Snapshot{Now: policy.Instant{Wall: now, Boot: "1"}, Self: newService("self")}}
	o.service().Condition = &schema.Condition{Online: true, Wait: schema.Duration(time.Hour)}
	return o
}

func (o *offline) pass(d time.Duration) { o.Now.Wall, o.Now.Uptime = o.Now.Wall.Add(d), o.Now.Uptime+d }

// play is its runner for so long, or until no run is left. It returns when runs were skipped.
func (o *offline) play(d time.Duration) (skips []time.Duration) {
	began := o.Now
	skip := func(entry store.Entry) {
		o.Self.Runs = o.Self.Runs[1:]
		o.Self.Summary.Add(&entry.Run)
		skips = append(skips, o.Now.Since(began).Round(time.Minute))
	}
	for len(o.Self.Runs) > 0 && o.Now.Since(began) < d {
		switch step := Next(&o.Snapshot).(type) {
		case Check:
			o.looks++
			o.Check = CheckState{Run: step.Run, Began: o.Now, Done: true}
			o.Check.Refusal = policy.Refuse(policy.Condition, "it is offline")
		case Hold:
			o.Self.Runs[0], o.Check = step.Entry, CheckState{}
			if step.Save {
				o.writes++
			}
		case Wait:
			o.pass(step.NextLook)
		case Update:
			skip(step.Entry)
		case Relay:
			skip(step.Skipped)
			o.Self.Runs = append(o.Self.Runs, step.Next)
		}
	}
	return skips
}

func (o *offline) wantSkips(t *testing.T, want ...time.Duration) {
	t.Helper()
	if got := o.play(24 * time.Hour); !slices.Equal(got, want) {
		t.Errorf("runs are skipped after %v, want %v", got, want)
	}
}

func TestAWaitLastsItsTimeAndCostsLittle(t *testing.T) {
	o := newOffline()
	o.Self.add(store.BySchedule)
	o.wantSkips(t, time.Hour)
	if o.looks > 800 || o.writes > 25 {
		t.Errorf("it took %d looks and %d writes", o.looks, o.writes)
	}
}

func TestOnlyTimeAwakeCountsAsWaiting(t *testing.T) {
	for name, happen := range map[string]func(*offline){
		"sleep":          func(o *offline) { o.pass(12 * time.Hour) },
		"reboot":         func(o *offline) { o.Now = policy.Instant{Wall: now.AddDate(0, 0, 3), Boot: "2"} },
		"clock ahead":    func(o *offline) { o.Now.Wall = now.AddDate(4, 0, 0) },
		"clock set back": func(o *offline) { o.Now.Wall = now.AddDate(-4, 0, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			o := newOffline()
			o.Self.add(store.BySchedule)
			o.play(20 * time.Minute)
			happen(o)
			o.wantSkips(t, 40*time.Minute)
		})
	}
}

func TestRunsInLineWaitSideBySide(t *testing.T) {
	o := newOffline()
	o.Self.add(store.ByTrigger)
	o.Self.add(store.ByTrigger)
	o.Self.add(store.ByTrigger).Run.QueuedAt = now.Add(10 * time.Minute)
	o.wantSkips(t, time.Hour, time.Hour, 70*time.Minute)
}

func TestADueTimeThatJoinsARunKeepsItsOwnWait(t *testing.T) {
	o := newOffline()
	o.Self.add(store.BySchedule)
	o.play(50 * time.Minute)
	take := o.take(&policy.Due{At: o.Now.Wall}, policy.Ledger{}).(Take)
	if take.Entry.Run.Reason != policy.Overlap || take.StandIn == nil {
		t.Fatalf("it is taken as %+v", take)
	}
	o.Self.Runs[0] = *take.StandIn
	o.wantSkips(t, 10*time.Minute, time.Hour)
}
