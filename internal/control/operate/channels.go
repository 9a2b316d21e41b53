package operate

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// ChannelTest is how a test of one channel went.
type ChannelTest struct {
	backends.Ref
	// Channel is url, command, mail or ping_url.
	Channel string `json:"channel"`
	// Block says which of the service's notify blocks it is, from 1. A ping_url has none.
	Block int `json:"block,omitempty"`
	// SharedWith lists the other services that have the same channel, which were not tested apart.
	SharedWith []backends.Ref `json:"shared_with,omitempty"`
	// Sender is the unit that sent the test: "service" or "queue".
	Sender string `json:"sender"`
	OK     bool   `json:"ok"`
	// Answer is what the channel answered, or why the test failed.
	Answer string `json:"answer"`
	// OwnUnitError is why it failed in the service's unit, before the queue unit got it through.
	OwnUnitError string `json:"own_unit_error,omitempty"`

	// id is one of [store.Test.Channels].
	id string
}

// TestChannels has the scheduler send a test through each channel of the services. The results
// come even with an error, which says that one has failed.
func (o Operator) TestChannels(ctx context.Context, refs []backends.Ref) ([]*ChannelTest, error) {
	var all []*ChannelTest
	var tasks []func() error
	seen := map[string]*ChannelTest{}
	for _, ref := range refs {
		f, err := o.Job(ref)
		if err != nil {
			return nil, err
		}
		if tests := unseenChannels(f, seen); len(tests) > 0 {
			all = append(all, tests...)
			tasks = append(tasks, func() error { return o.testService(ctx, f, tests) })
		}
	}
	if len(all) == 0 {
		return nil, noChannels(refs)
	}
	var group errgroup.Group
	group.SetLimit(16)
	for _, task := range tasks {
		group.Go(task)
	}
	if err := group.Wait(); err != nil {
		return all, err
	}
	if failed := slices.DeleteFunc(slices.Clone(all), func(t *ChannelTest) bool { return t.OK }); len(failed) > 0 {
		return all, problem.New(problem.RunFailed, "%d of %d tests failed", len(failed), len(all)).
			Remedy("Correct the channel, run `svcplan apply`, and test again.")
	}
	return all, nil
}

func noChannels(refs []backends.Ref) error {
	text := "no installed service has a notify block or a ping_url"
	if len(refs) == 1 {
		text = refs[0].Service + " has no notify block and no ping_url"
	}
	return problem.New(problem.Service, "%s", text).
		Remedy("Nobody would hear of a failure. Add one, and run `svcplan apply`.")
}

// unseenChannels returns the channels of f that no earlier service of its user has, and adds them to seen.
func unseenChannels(f *job.File, seen map[string]*ChannelTest) (tests []*ChannelTest) {
	add := func(test *ChannelTest, definition any) {
		switch key := queue.ChannelIdentity(f, definition) + " " + f.Service.User; {
		case seen[key] == nil:
			seen[key], tests = test, append(tests, test)
		case seen[key].Ref != f.Ref() && !slices.Contains(seen[key].SharedWith, f.Ref()):
			seen[key].SharedWith = append(seen[key].SharedWith, f.Ref())
		}
	}
	for i, block := range f.Service.Notify {
		block.On = nil
		id := string(outbox.TargetOf(block))
		add(&ChannelTest{Ref: f.Ref(), Channel: outbox.Kind(block), Block: i + 1, id: id}, block)
	}
	if f.Service.PingURL != "" {
		add(&ChannelTest{Ref: f.Ref(), Channel: store.PingChannel, id: store.PingChannel}, f.Service.PingURL)
	}
	return tests
}

// testService sends the tests the way that an alert would go: from the service's own unit,
// and from the queue unit where that one is confined and fails.
func (o Operator) testService(ctx context.Context, f *job.File, tests []*ChannelTest) error {
	queueUnit := queue.UnitOf(f.Project)
	if !o.OwnUnitCanSend(f) || o.wouldRun(f) {
		return o.testFrom(ctx, queueUnit, f, tests)
	}
	if err := o.testFrom(ctx, f.Ref(), f, tests); err != nil {
		return err
	}
	confined := f.Service.Sandbox != nil || f.Service.Systemd != nil
	var failed, again []*ChannelTest
	for _, test := range tests {
		if confined && !test.OK && test.Channel != store.PingChannel {
			failed, again = append(failed, test), append(again, new(*test))
		}
	}
	if len(failed) == 0 {
		return nil
	}
	err := o.testFrom(ctx, queueUnit, f, again)
	for i, test := range again {
		if test.OK {
			test.OwnUnitError = failed[i].Answer
			*failed[i] = *test
		}
	}
	return err
}

// wouldRun reports whether a runner that was started for the test would find work that has lain waiting.
func (o Operator) wouldRun(f *job.File) bool {
	dir := o.Dir(f.Ref())
	if dir.Alive() {
		return false
	}
	account, _, _ := dir.Account()
	s, _, _ := o.Snapshot(f, account) // without the store, it has what the account knows
	return s.IsDue() || len(s.Self.Runs) > 0
}
