package queue

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/outbox"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// TestStartTimeout is how long a test waits to be taken. After that nobody is there to read its answers.
const TestStartTimeout = 20 * time.Second

// HasChannels reports whether a service has a notify target or a ping_url.
func HasChannels(f *job.File) bool { return len(f.Service.Notify) > 0 || f.Service.PingURL != "" }

// OwnUnitCanSend reports whether a service's runner can be had for a message, with nothing else set going.
func (q *Queue) OwnUnitCanSend(f *job.File) bool {
	if f.Service.Continuous() {
		return q.Dir(f.Ref()).Alive()
	}
	return f.Service.Enabled && !hasNativeHooks(f)
}

// hasNativeHooks reports whether systemd runs something of the user's with each start of the unit.
func hasNativeHooks(f *job.File) bool {
	native := f.Service.Systemd
	if native == nil || f.Backend != "systemd" {
		return false
	}
	directives := slices.AppendSeq(slices.Collect(maps.Keys(native.Service)), maps.Keys(native.Unit))
	return slices.ContainsFunc(directives, func(directive string) bool {
		runsCommand := strings.HasPrefix(directive, "Exec") && !strings.HasSuffix(directive, "Paths")
		return runsCommand || slices.Contains([]string{"OnFailure", "OnSuccess", "Conflicts"}, directive)
	})
}

// TakenTest is a test that its taker must answer.
type TakenTest struct {
	store.Test
	unit backends.Ref
	name string
}

// TakeTests returns the tests that wait for a unit, once. It clears away those of a command that was killed.
func (q *Queue) TakeTests(unit backends.Ref) (taken []TakenTest) {
	const forgotten = time.Hour
	dir := q.Dir(unit)
	for _, name := range dir.TestNames() {
		test := dir.Test(name)
		switch age := q.Clock.Now().Since(test.Asked); {
		case test.Asked.IsZero(): // it is being written
		case age > forgotten:
			q.Warn(dir.RemoveTest(name))
		case !test.Taken && age < TestStartTimeout:
			test.Taken = true
			err := dir.SaveTest(name, test)
			if q.Warn(err); err == nil {
				taken = append(taken, TakenTest{test, unit, name})
			}
		}
	}
	return taken
}

// AnswerTest tries the channels side by side. It is safe for concurrent use, and stores no alert.
func (q *Queue) AnswerTest(ctx context.Context, test TakenTest) {
	ref := backends.Ref{Project: test.unit.Project, Service: test.Service}
	test.Answers = make([]store.Answer, len(test.Channels))
	if f, err := job.Read(q.JobPath(ref)); err != nil {
		test.Answers = slices.Repeat([]store.Answer{{Text: err.Error()}}, len(test.Channels))
	} else {
		sender := report.Sender{Ref: ref, Service: &f.Service, Env: execute.Prepare(ctx, f, execute.Installed(f))}
		var group sync.WaitGroup
		for i, channel := range test.Channels {
			group.Go(func() {
				text, err := testChannel(ctx, sender, f, channel)
				if err != nil {
					text = err.Error()
				}
				test.Answers[i] = store.Answer{OK: err == nil, Text: sender.Env.Mask(text)}
			})
		}
		group.Wait()
	}
	if dir := q.Dir(test.unit); dir.Test(test.name).Taken { // else whoever asked has left
		q.Warn(dir.SaveTest(test.name, test.Test))
	}
}

func testChannel(ctx context.Context, sender report.Sender, f *job.File, channel string) (answer string, _ error) {
	if channel == store.PingChannel {
		return sender.TestPing(ctx)
	}
	block, found := outbox.Target(channel).In(f)
	if !found {
		return "", errors.New("an apply has just changed it")
	}
	return sender.Test(ctx, block)
}
