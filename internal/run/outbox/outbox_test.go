//go:build unix

package outbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

const (
	failure  = report.OnFailure
	recovery = report.OnRecovery
	paused   = report.OnPaused
	success  = report.OnSuccess

	hook = `notify {
		url = "https://example.org/hush"
		on  = ["failure", "recovery", "paused", "success"]
	}`
)

var errDown = errors.New("connection refused")

// rig has an outbox, a clock, and targets that answer as it is told.
type rig struct {
	t    *testing.T
	home string
	file *job.File
	now  policy.Instant
	// answer is nil for targets that take everything.
	answer func(report.Message) error

	mu         sync.Mutex
	tries      int
	got, notes []string
}

func newRig(t *testing.T, blocks ...string) *rig {
	t.Parallel()
	r := &rig{t: t, home: t.TempDir(), now: policy.Instant{Wall: time.Now().Round(0), Boot: "a", Uptime: time.Hour}}
	r.apply(blocks...)
	return r
}

func (r *rig) apply(blocks ...string) {
	config := fmt.Sprintf("service \"job\" {\ncommand = \"true\"\n%s\n}", strings.Join(blocks, "\n"))
	r.file = jobtest.Install(r.t, r.home, config, time.Now())["job"]
}

// box is the outbox as a new process finds it.
func (r *rig) box() *Box {
	return &Box{
		Project: jobtest.State(r.home).Project(jobtest.Project), Service: "job",
		Now: func() policy.Instant { return r.now },
		Note: func(_ store.ID, text string) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.notes = append(r.notes, text)
		},
	}
}

func (r *rig) deliver(target Target) Deliver {
	block, _ := target.In(r.file)
	return func(_ context.Context, m report.Message) error {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.tries++
		if r.answer != nil && r.answer(m) != nil {
			return r.answer(m)
		}
		address := strings.TrimPrefix(strings.TrimPrefix(block.URL, "https://example.org/"), "hush")
		r.got = append(r.got, strings.Join(strings.Fields(address+" "+string(m.Event)+" "+m.Detail), " "))
		return nil
	}
}

func (r *rig) answerAll(err error) { r.answer = func(report.Message) error { return err } }

// notify does what a runner does.
func (r *rig) notify(events ...report.Event) { r.notifyVia(r.box(), report.Notice{Events: events}) }

func (r *rig) notifyVia(box *Box, notice report.Notice) {
	for _, target := range box.Add(r.file, notice) {
		box.SendNow(r.t.Context(), target, r.deliver(target))
	}
}

func (r *rig) pending() []Pending {
	pending, err := r.box().Pending()
	if err != nil {
		r.t.Fatal(err)
	}
	return pending
}

// pass lets time go by, and then does what the queue unit does.
func (r *rig) pass(d time.Duration) {
	r.now.Wall, r.now.Uptime = r.now.Wall.Add(d), r.now.Uptime+d
	for _, target := range Targets(r.pending()) {
		r.box().Send(r.t.Context(), target, r.deliver(target))
	}
}

func (r *rig) wait() time.Duration { return r.pending()[0].NextTry.Sub(r.now.Wall) }

func (r *rig) want(got ...string) {
	r.t.Helper()
	if !slices.Equal(r.got, got) {
		r.t.Fatalf("%q arrived, want %q; the log has %q", r.got, got, r.notes)
	}
}

func (r *rig) wantNote(part string) {
	r.t.Helper()
	if !strings.Contains(strings.Join(r.notes, "\n"), part) {
		r.t.Errorf("the log lacks %q: %q", part, r.notes)
	}
}

func (r *rig) wantPending(n int) {
	r.t.Helper()
	if got := r.pending(); len(got) != n {
		r.t.Fatalf("%d alerts wait, want %d: %+v", len(got), n, got)
	}
}

func url(name string) string { return `notify { url = "https://example.org/` + name + `" }` }

func TestATargetGetsOnlyItsEvents(t *testing.T) {
	r := newRig(t, url("usual"), `notify {
		url = "https://example.org/good"
		on  = ["recovery", "success"]
	}`)
	r.notify(failure, paused)
	r.notify(recovery, success)
	r.notify(success)
	r.notifyVia(r.box(), report.Notice{Events: []report.Event{recovery}, Only: []int{1}})
	r.want("usual failure", "usual paused", "usual recovery", "good recovery", "good success", "good recovery")
	if ids := r.box().Project.AlertingIDs(); len(ids) > 0 || len(r.notes) > 0 {
		t.Errorf("it left the outboxes %q and the notes %q", ids, r.notes)
	}
}

func TestWaitsGrowForADayHoweverTheClockIsSet(t *testing.T) {
	r := newRig(t, hook)
	r.answerAll(errDown)
	r.notify(failure)
	var total, previous time.Duration
	for len(r.pending()) > 0 {
		wait, tries := r.wait(), r.tries
		if wait < previous || wait > 30*time.Minute || total == 0 && wait > 5*time.Second {
			t.Fatalf("a wait of %s followed one of %s", wait, previous)
		}
		r.now.Wall = r.now.Wall.AddDate(1-2*(tries%2), 0, 0)
		r.pass(wait - time.Millisecond)
		early := r.tries - tries
		r.pass(time.Millisecond)
		if early != 0 || r.tries != tries+1 {
			t.Fatalf("a wait of %s had %d tries, %d of them early", wait, r.tries-tries, early)
		}
		total, previous = total+wait, wait
	}
	if total < 24*time.Hour || total > 25*time.Hour {
		t.Errorf("it gave up after %s", total)
	}
	r.wantNote("did not get through in a day")
	if len(r.notes) != 2 {
		t.Errorf("want one note of the error and one of the end, got %q", r.notes)
	}

	// The next failed run makes up for it, although it would have no alert of its own.
	r.answerAll(nil)
	for id := range store.ID(2) {
		r.notifyVia(r.box(), report.Notice{Run: &store.Run{ID: id + 1, Result: store.Result{Outcome: store.Failed}}})
	}
	r.want("failure")
}

func TestTimeOffOrAsleepCostsNoAlert(t *testing.T) {
	r := newRig(t, hook)
	r.answerAll(errDown)
	ended := r.now.Wall.Add(-time.Minute)
	r.notifyVia(r.box(), report.Notice{Events: []report.Event{failure}, Run: &store.Run{ID: 1, EndedAt: ended}})
	for range 15 {
		r.pass(r.wait())
	}
	r.pass(72 * time.Hour)
	if r.wait() > 5*time.Second {
		t.Errorf("after a sleep, the wait is %s", r.wait())
	}
	r.now = policy.Instant{Wall: r.now.Wall.AddDate(0, 1, 0), Boot: "b"}
	r.pass(r.wait())
	r.answer = func(m report.Message) error {
		if !m.Time.Equal(ended) {
			t.Errorf("the message is of %s, want %s", m.Time, ended)
		}
		return nil
	}
	r.pass(r.wait())
	r.want("failure")
}

func TestAlertsKeepTheirOrder(t *testing.T) {
	r := newRig(t, hook)
	r.answerAll(errDown)
	r.notify(failure, paused)
	r.notify(recovery)
	r.answerAll(nil)
	r.notify(failure) // it does not wait out the backoff
	r.want("failure", "paused", "recovery", "failure")
}

func TestRetryAfterIsKept(t *testing.T) {
	r := newRig(t, hook)
	r.answerAll(&report.Refusal{Detail: "429", RetryAfter: time.Hour})
	r.notify(failure)
	r.answerAll(nil)
	r.notify(recovery)
	r.box().Hurry()
	r.now = policy.Instant{Wall: r.now.Wall.Add(50 * time.Minute), Boot: "b"}
	r.pass(9 * time.Minute)
	r.want()
	r.pass(time.Minute)
	r.want("failure", "recovery")
}

func TestAStartupShortensOnlyAWaitThatHasGrown(t *testing.T) {
	r := newRig(t, hook)
	r.answerAll(&report.Refusal{Detail: "404", Final: true})
	r.notify(failure)
	for _, want := range []time.Duration{refusedWait, headStart} {
		r.box().Resume()
		if r.wait() != want {
			t.Errorf("after %d tries the wait is %s, want %s", r.tries, r.wait(), want)
		}
		r.pass(r.wait())
	}
}

func TestOneBadMessageHoldsUpNoOther(t *testing.T) {
	for name, c := range map[string]struct {
		first, second report.Event
		err           error
	}{
		"refused":   {failure, recovery, &report.Refusal{Detail: "400", Final: true}},
		"good news": {recovery, failure, errors.New("exit status 1")},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, hook)
			r.answer = func(m report.Message) error {
				if m.Event == c.first {
					return c.err
				}
				return nil
			}
			r.notify(c.first)
			r.notify(c.second)
			for range 60 {
				r.pass(time.Second)
			}
			r.want(string(c.second))
			r.wantPending(0)
			r.wantNote("the target took a later one")
		})
	}
}

func TestAFullOutboxKeepsTheFailure(t *testing.T) {
	r := newRig(t, hook)
	r.answerAll(errDown)
	r.notify(failure)
	r.notify(recovery)
	for range capacity {
		r.box().Add(r.file, report.Notice{Events: []report.Event{success}})
	}
	r.notify(paused)
	r.wantPending(capacity)
	r.wantNote("the outbox is full")
	r.answerAll(nil)
	r.pass(time.Minute)
	successes := slices.Repeat([]string{"success"}, capacity-3)
	r.want(slices.Concat([]string{"failure", "recovery"}, successes, []string{"paused"})...)
}

func TestAlertsFollowAnApply(t *testing.T) {
	const command = `notify { command = "true" }`
	for name, c := range map[string]struct {
		after, want []string
	}{
		"reordered":       {[]string{url("new"), url("b"), url("a")}, []string{"a failure", "b failure"}},
		"corrected":       {[]string{command, url("b"), url("right")}, []string{"right failure", "b failure"}},
		"of another kind": {[]string{url("b"), command}, []string{"failure", "b failure"}},
		"removed":         {[]string{url("b")}, []string{"b failure"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, url("a"), url("b"))
			r.answerAll(&report.Refusal{Detail: "404", Final: true})
			r.notify(failure)
			if stored, _ := os.ReadFile(r.box().path()); strings.Contains(string(stored), "example.org") {
				t.Errorf("the outbox has an address: %s", stored)
			}
			r.apply(c.after...)
			r.answerAll(nil)
			r.box().Follow(r.file)
			r.pass(time.Minute)
			r.want(c.want...)
			r.wantPending(0)
			if name == "removed" {
				r.wantNote("no longer has that target")
			}
		})
	}
}

func TestManyWritersLoseAndRepeatNothing(t *testing.T) {
	r := newRig(t, hook)
	var group sync.WaitGroup
	var want []string
	for n := range 30 {
		want = append(want, fmt.Sprint("paused ", n))
		group.Go(func() {
			r.notifyVia(r.box(), report.Notice{Events: []report.Event{paused}, PausedReason: fmt.Sprint(n)})
		})
	}
	group.Wait()
	r.pass(time.Minute)
	slices.Sort(r.got)
	r.want(slices.Sorted(slices.Values(want))...)
}

func TestAnAlertThatCannotBeStoredIsSentOnce(t *testing.T) {
	r := newRig(t, hook)
	box := r.box()
	if err := os.WriteFile(box.Project.Outbox(), nil, 0o600); err != nil { // no folder can be made there
		t.Fatal(err)
	}
	r.answerAll(errDown)
	r.notifyVia(box, report.Notice{Events: []report.Event{failure}})
	r.wantNote("the outbox cannot be written")
	if err := os.Remove(box.Project.Outbox()); err != nil || !box.InMemory() {
		t.Fatalf("it has forgotten the alert, or %v", err)
	}
	r.notify(paused)
	r.answerAll(nil)
	r.notifyVia(box, report.Notice{Events: []report.Event{recovery}})
	r.want("paused", "failure", "recovery")
	r.wantPending(0)
}

func TestAnUnreadableFileStopsNoAlert(t *testing.T) {
	for content, isKept := range map[string]bool{`{"lines":[`: false, `{"lines":[null]}`: false, `{"format":2}`: true} {
		t.Run(content, func(t *testing.T) {
			r := newRig(t, hook)
			box := r.box()
			if err := errors.Join(Reserve(box.Project), os.WriteFile(box.path(), []byte(content), 0o600)); err != nil {
				t.Fatal(err)
			}
			r.notify(failure)
			r.want("failure")
			r.wantNote(box.path())
			if left, _ := os.ReadFile(box.path()); (string(left) == content) != isKept {
				t.Errorf("the file has %q", left)
			}
		})
	}
}
