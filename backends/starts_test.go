package backends_test

import (
	"os"
	"path/filepath"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

func triesAStartWithNoEffect(s suite, job backends.Job) {
	marks := filepath.Join(s.TempDir(), "marks")
	trial := func(id string, command ...string) backends.Trial {
		job.Service = id
		return backends.Trial{Unit: backendtest.Render(s, s.backend, job), Command: command}
	}
	before, err := s.backend.List(s.Context())
	s.must(err)
	failures, err := s.backend.(backends.StartTrier).TryStarts(s.Context(), []backends.Trial{
		trial("good", "/bin/sh", "-c", "echo >>"+marks),
		trial("alike", "/bin/sh", "-c", "echo >>"+marks),
		trial("bad", marks+".missing", "run"),
	})
	s.must(err)
	bad := failures[backends.Ref{Project: job.Project, Service: "bad"}]
	if len(failures) != 1 || bad.Kind != backends.StartFailed || bad.Reason == "" {
		s.Errorf("want the one failure, and got %+v", failures)
	}
	if content, _ := os.ReadFile(marks); len(content) != 1 || len(s.starts(job)) > 0 {
		s.Errorf("the command was started %d times, and the job %d times", len(content), len(s.starts(job)))
	}
	if after, err := s.backend.List(s.Context()); err != nil || len(after) != len(before) {
		s.Errorf("the trial has left %+v, %v", after, err)
	}
}

func explainsAFailedStartUntilOneWorks(s suite, job backends.Job) {
	job.Command[0] = filepath.Join(s.TempDir(), "sh")
	unit := backendtest.Install(s, s.backend, job)
	hasFailed := func() bool {
		failures, err := s.backend.(backends.StartExplainer).StartFailures(s.Context(), []backends.Ref{job.Ref})
		s.must(err)
		return failures[job.Ref].Reason != "" && failures[job.Ref].Kind == backends.StartFailed
	}
	if hasFailed() {
		s.Fatal("a start has failed before there was one")
	}
	s.must(s.backend.Kick(s.Context(), job.Ref))
	testwait.Until(s, "the failure is explained", hasFailed)

	s.must(os.Symlink("/bin/sh", job.Command[0]))
	s.must(s.backend.(backends.StartTrier).RetryStarts(s.Context(), []backends.Unit{unit}))
	if hasFailed() {
		s.Error("the failure has outlasted a start that worked")
	}
	testwait.Until(s, "the job starts", func() bool { return len(s.starts(job)) == 1 })
}
