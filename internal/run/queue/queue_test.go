package queue

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

// fixture is a queue with the job files of a configuration, and the accounts of their runners.
type fixture struct {
	*Queue
	t        *testing.T
	files    map[string]*job.File
	accounts map[string]store.Account
}

func newFixture(t *testing.T, config string) *fixture {
	home := t.TempDir()
	q := New(jobtest.State(home), nil, func(err error) { t.Error(err) })
	t.Cleanup(q.Close)
	return &fixture{q, t, jobtest.Install(t, home, config, time.Now()), map[string]store.Account{}}
}

func (x *fixture) must(err error) {
	x.t.Helper()
	if err != nil {
		x.t.Fatal(err)
	}
}

func (x *fixture) submit(id string, request store.Request) *store.Run {
	request.Cause = store.ByTrigger
	run, err := x.Submit(x.t.Context(), x.files[id], request)
	x.must(err)
	return run
}

func (x *fixture) next(id string) admit.Step {
	s, _, err := x.Snapshot(x.files[id], x.accounts[id])
	x.must(err)
	return admit.Next(s)
}

func (x *fixture) sync(id string, entry store.Entry) {
	account, err := x.Sync(x.t.Context(), x.files[id], x.accounts[id].With(entry), false)
	x.must(err)
	x.accounts[id] = account
}

// save writes an account with the entry, as a runner does that cannot reach the store.
func (x *fixture) save(id string, entry store.Entry) {
	account, file, err := x.Dir(x.files[id].Ref()).Account()
	x.must(err)
	x.must(file.Save(account.With(entry), false))
}

func (x *fixture) claim(id string, step admit.Start) *store.Entry {
	account, err := x.Claim(x.t.Context(), x.files[id], x.accounts[id], step, admit.Next)
	x.must(err)
	x.accounts[id] = account
	return account.Find(step.Entry.Key())
}

// start returns the run that the service starts, or nil if it must wait.
func (x *fixture) start(id string) *store.Entry {
	for {
		switch step := x.next(id).(type) {
		case admit.Update:
			x.sync(id, step.Entry)
		case admit.Start:
			return x.claim(id, step)
		default:
			return nil
		}
	}
}

func (x *fixture) finish(entry *store.Entry) {
	ended := *entry
	ended.Run.End(store.Result{Outcome: store.Success}, time.Now())
	x.sync(ended.Run.Service, ended)
}

const oneJob = `service "job" { command = "true" }`

func TestCallersTakeTurnsThenPriorityThenAge(t *testing.T) {
	x := newFixture(t, oneJob)
	for _, request := range []store.Request{
		{Caller: "a", Priority: "normal", Args: []string{"a1"}},
		{Caller: "a", Priority: "normal", Args: []string{"a2"}},
		{Caller: "a", Priority: "high", Args: []string{"a3"}},
		{Caller: "b", Priority: "low", Args: []string{"b1"}},
		{Caller: "b", Priority: "low", Args: []string{"b2"}},
	} {
		x.submit("job", request)
	}
	var order []string
	for range 5 {
		entry := x.start("job")
		x.finish(entry)
		order = append(order, entry.Run.Args...)
	}
	if want := []string{"a3", "b1", "a1", "b2", "a2"}; !slices.Equal(order, want) {
		t.Errorf("got %v, want %v", order, want)
	}
}

func TestALanesPlaceGoesToWhoeverIsWaitingAndAlive(t *testing.T) {
	x := newFixture(t, `
lane "l" { max_concurrent = 1 }
service "s" {
  for_each = toset(["a", "b"])
  command  = "true"
  concurrency { lane = "l" }
}`)
	ids := slices.Sorted(maps.Keys(x.files))
	a, b := ids[0], ids[1]
	unlocks := map[string]func(){}
	for _, id := range []string{a, a, b} {
		x.submit(id, store.Request{})
	}
	for _, id := range ids {
		unlock, err := x.Dir(x.files[id].Ref()).Lock()
		x.must(err)
		defer unlock()
		unlocks[id] = unlock
	}
	first := x.start(a)
	if first == nil {
		t.Fatal("an empty lane was refused")
	}
	if x.start(b) != nil {
		t.Fatal("a full lane gave a place")
	}
	x.finish(first)
	if x.start(a) != nil {
		t.Fatal("a took b's turn")
	}
	unlocks[b]()
	if x.start(a) == nil {
		t.Fatal("a dead runner kept its turn")
	}
}

func TestARunIsClaimedOrCancelledNeverBoth(t *testing.T) {
	x := newFixture(t, oneJob)
	why := policy.Refuse(policy.Stopped, "")
	cancelled := x.submit("job", store.Request{})
	step := x.next("job").(admit.Start)
	x.must(x.Cancel(t.Context(), cancelled, why))
	if entry := x.claim("job", step); entry != nil {
		t.Errorf("a cancelled run was claimed: %+v", entry)
	}

	started := x.submit("job", store.Request{})
	x.start("job")
	if err := x.Cancel(t.Context(), started, why); !errors.Is(err, store.ErrGone) {
		t.Errorf("cancelling a run that has started gave %v", err)
	}
	if entry := x.start("job"); entry != nil {
		t.Errorf("a run was claimed twice: %+v", entry)
	}
}

// The start of a triggered run is synced only in the store, so a power cut can leave it waiting in the account.
func TestAClaimThatTheAccountLacksAsksForASync(t *testing.T) {
	x := newFixture(t, `service "a" { command = "true" }`)
	waiting := store.Entry{Run: *x.submit("a", store.Request{Cause: store.ByTrigger})}
	x.start("a")
	f, err := x.Job(waiting.Run.Ref)
	x.must(err)
	if _, behind, err := x.Snapshot(f, store.Account{}.With(waiting)); err != nil || !behind {
		t.Errorf("behind is %v, with the error %v", behind, err)
	}
}

func TestADueTimeIsQueuedOnceHoweverOftenItsAccountIsSynced(t *testing.T) {
	x := newFixture(t, oneJob)
	x.submit("job", store.Request{}) // which takes the id that the runner would give
	service := admit.Service{File: x.files["job"]}
	entry := service.NewEntry(store.Request{Cause: store.BySchedule, Due: time.Unix(1e9, 0)}, time.Unix(1e9, 0))
	for range 2 {
		x.accounts["job"] = store.Account{} // its runner has died before it could save the id
		x.sync("job", entry)
	}
	if queued, err := x.Active(""); len(queued) != 2 {
		t.Errorf("the queue has %v, %v", queued, err)
	}
}

// onRefresh is a [Publisher] that lets a test act in the middle of [Queue.Forget].
type onRefresh struct {
	Publisher
	act func()
}

func (p onRefresh) RefreshMetrics(string) { p.act() }

func TestARemovalKeepsWhatARunnerLeavesMeanwhile(t *testing.T) {
	x := newFixture(t, oneJob)
	f := x.files["job"]
	x.submit("job", store.Request{})
	unlock, err := x.Dir(f.Ref()).Lock()
	x.must(err)
	x.Publisher = onRefresh{x.Publisher, func() {
		due := admit.NewRun(f, store.Request{Cause: store.BySchedule}, time.Now())
		x.sync("job", store.Entry{Run: due, Own: true})
		unlock()
	}}
	x.must(x.Forget(t.Context(), f.Ref()))
	if !x.Dir(f.Ref()).WakeRequested() {
		t.Error("a run is in the queue, and nothing will come for it")
	}
}

func TestRunsThatTheStoreLacksAreListed(t *testing.T) {
	x := newFixture(t, oneJob)
	f, now := x.files["job"], time.Now()
	waiting := x.submit("job", store.Request{})
	service := admit.Service{File: f, LastID: waiting.ID}
	entry := service.NewEntry(store.Request{Cause: store.BySchedule, Due: now}, now)
	entry.Run.StartedAt = now
	expect := func(when string, wantActive, wantEnded []store.ID) {
		t.Helper()
		active, err := x.Active("")
		x.must(err)
		ended, err := x.History(store.Filter{Limit: 5})
		x.must(err)
		if !slices.Equal(idsOf(active), wantActive) || !slices.Equal(idsOf(ended), wantEnded) {
			t.Errorf("%s, the queue has %v and the history %v", when, idsOf(active), idsOf(ended))
		}
	}

	x.save("job", entry)
	expect("while it runs", []store.ID{entry.Run.ID, waiting.ID}, nil)
	entry.Run.End(store.Result{Outcome: store.Success}, now)
	x.save("job", entry)
	expect("once it has ended", []store.ID{waiting.ID}, []store.ID{entry.Run.ID})
	x.sync("job", entry)
	expect("once it is recorded", []store.ID{waiting.ID}, []store.ID{entry.Run.ID})
}

func idsOf(runs []*store.Run) (ids []store.ID) {
	for _, run := range runs {
		ids = append(ids, run.ID)
	}
	return ids
}

func TestADamagedFileOfIDsIsGoodAgainAfterOneWrite(t *testing.T) {
	for _, damage := range []string{"", "not an id, and longer than one", string(make([]byte, 40))} {
		x := newFixture(t, oneJob)
		x.must(x.Disk.Overwrite(x.State.LastID(), []byte(damage), false))
		least := store.IDAt(time.Now())
		if first, second := x.NewID(least), x.NewID(least); first != least || second != least+1 {
			t.Errorf("after %q, the ids from %s on are %s and %s", damage, least, first, second)
		}
	}
}

func TestRunnersThatAskAtOnceGetDifferentIDs(t *testing.T) {
	state := jobtest.State(t.TempDir())
	ids := make([]store.ID, 8)
	var runners sync.WaitGroup
	for i := range ids {
		runners.Go(func() { ids[i] = New(state, nil, nil).NewID(100) })
	}
	runners.Wait()
	slices.Sort(ids)
	if want := []store.ID{100, 101, 102, 103, 104, 105, 106, 107}; !slices.Equal(ids, want) {
		t.Errorf("got %d, want %d", ids, want)
	}
}
