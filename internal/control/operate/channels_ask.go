package operate

import (
	"context"
	"errors"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// testFrom has a unit send the tests, and fills in their results.
func (o Operator) testFrom(ctx context.Context, unit backends.Ref, f *job.File, tests []*ChannelTest) error {
	request := store.Test{Service: f.Service.ID, Asked: o.Clock.Now()}
	for _, test := range tests {
		request.Channels = append(request.Channels, test.id)
		test.Sender, test.Answer = "service", "it was not tested"
		if unit != f.Ref() {
			test.Sender = "queue"
		}
	}
	dir, name := o.Dir(unit), atomicfile.NewID()
	defer func() { o.Warn(dir.RemoveTest(name)) }()
	if err := dir.SaveTest(name, request); err != nil {
		return problem.New(problem.Service, "cannot leave the test for %s: %w", unit, err)
	}
	answers, err := o.awaitAnswers(ctx, unit, f, name)
	if err != nil {
		return err
	}
	for i, answer := range answers[:min(len(answers), len(tests))] {
		tests[i].OK, tests[i].Answer = answer.OK, answer.Text
	}
	return nil
}

func (o Operator) awaitAnswers(
	ctx context.Context, unit backends.Ref, f *job.File, name string,
) ([]store.Answer, error) {
	const (
		// answerTimeout leaves time for secrets that come from commands, and then for the try.
		answerTimeout = 5 * time.Minute
		// kickPause is the time between kicks, since one does nothing to a runner that is just exiting.
		kickPause = 2 * time.Second
	)
	poll := backoff.Policy{First: 10 * time.Millisecond, Factor: 1.25, Max: 100 * time.Millisecond}
	dir := o.Dir(unit)
	var nextKick time.Duration
	for try := range poll.Tries(ctx) {
		// The queue unit may answer before it has taken its lock.
		alive := dir.Alive() || unit != f.Ref()
		switch test := dir.Test(name); {
		case len(test.Answers) > 0:
			return test.Answers, nil
		case test.Taken && (!alive || try.Elapsed > answerTimeout):
			return nil, notSent("%s took the test, and gave no answer", unit)
		case test.Taken:
		case try.Elapsed > queue.TestStartTimeout && dir.Alive():
			return nil, problem.New(problem.Service, "the runner of %s did not take the test", unit).
				Remedy("It may be from before an upgrade. Run `svcplan apply`, and `svcplan restart` for a daemon.")
		case try.Elapsed > queue.TestStartTimeout:
			const format = "the scheduler did not start %s within %s, or its runner is too old for a test"
			return nil, problem.New(problem.Service, format, unit, queue.TestStartTimeout).
				Remedy("`svcplan doctor` looks into that. After an upgrade, run `svcplan apply`.", "svcplan doctor")
		case try.Elapsed >= nextKick:
			nextKick = try.Elapsed + kickPause
			if err := o.callFor(ctx, unit, f); err != nil {
				return nil, notSent("the scheduler did not start %s: %w", unit, err)
			}
		}
	}
	return nil, ctx.Err()
}

// callFor has the unit started, which adds no run.
func (o Operator) callFor(ctx context.Context, unit backends.Ref, f *job.File) error {
	switch {
	case unit != f.Ref():
		return errors.Join(o.ChoreRequest(f.Project, queue.TestChore).SetWakeRequested(true), o.Kick(ctx, unit))
	case f.Service.Continuous():
		return nil // its runner is there, and would take a kick for a call to start the daemon
	}
	return o.Kick(ctx, unit)
}

func notSent(format string, args ...any) error {
	return problem.New(problem.Service, format, args...).Remedy("`svcplan doctor` looks into that.", "svcplan doctor")
}
