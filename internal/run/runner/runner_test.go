//go:build unix

package runner

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/run/admit"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

// service returns a service block made of lines. Unless one of them sets the
// command, the service appends its id and arguments to the file "out".
func service(id string, lines ...string) string {
	setsCommand := func(line string) bool { return strings.HasPrefix(line, "command") }
	if !slices.ContainsFunc(lines, setsCommand) {
		lines = append(lines, `command = "echo `+id+` $@ >> out"`)
	}
	return fmt.Sprintf("service %q {\n%s\n}\n", id, strings.Join(lines, "\n"))
}

// due is a schedule whose last time was within the year, and whose next is most unlikely to fall inside a test.
const due = `schedule {
  interval        = "300d"
  catch_up_window = "300d"
}`

func TestADueTimeRunsOnceWhateverWakeUpsCome(t *testing.T) {
	r := newRig(t, service("job", due))
	for range 4 {
		r.runners.Go(func() { _ = r.run("job", false, 0) })
	}
	r.runners.Wait()
	r.wake("job")
	r.must(os.RemoveAll(r.State.Project(jobtest.Project).Run("job"))) // the store still knows
	r.wake("job")
	r.wantOutput("job")
	if history := r.history("job"); len(history) != 1 {
		t.Errorf("idle wake-ups left records: %v", history)
	}
}

func TestATimeTooLongAgoIsARecordedMiss(t *testing.T) {
	r := newRig(t, service("job", `schedule {
		interval   = "300d"
		persistent = false
	}`))
	r.wake("job")
	history := r.history("job")
	missedOnce := len(history) == 1 && history[0].Reason == policy.Missed
	if !missedOnce || r.output() != "" {
		t.Errorf("got %+v", history)
	}
}

func TestBookkeepingNeverStopsADueJob(t *testing.T) {
	for name, injectFault := range map[string]func(*rig){
		"corrupt store": func(r *rig) {
			junk := strings.Repeat("junk", 999)
			r.must(os.WriteFile(r.State.RunsDB(), []byte(junk), 0o600))
		},
		"no store": func(r *rig) { r.must(os.Mkdir(r.State.RunsDB(), 0o700)) },
		"no log":   func(r *rig) { r.must(os.MkdirAll(r.LogPath(ref("job")), 0o700)) },
		"corrupt index": func(r *rig) {
			r.must(os.WriteFile(r.State.Project(jobtest.Project).Index(), []byte("{"), 0o600))
			r.must(os.Chtimes(r.JobPath(ref("job")), time.Time{}, time.Now().AddDate(-1, 0, 0)))
		},
		"locked store": func(r *rig) {
			r.must(r.Amend(r.t.Context(), r.files["job"], func(*store.Summary) {}))
			db, err := sql.Open("sqlite", r.State.RunsDB())
			r.must(err)
			r.t.Cleanup(func() { db.Close() })
			_, err = db.Exec("BEGIN IMMEDIATE")
			r.must(err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, service("job", due))
			injectFault(r)
			r.wake("job")
			r.wake("job")
			r.wantOutput("job")
			if len(r.warnings) == 0 {
				t.Error("it did not warn")
			}
		})
	}
}

func TestOnlyScheduledRunsWaitForAnApply(t *testing.T) {
	r := newRig(t, service("job", due)+service("asked", `after = ["job"]`))
	applying := flock.New(r.State.Project(jobtest.Project).ApplyLock())
	r.must(applying.Lock())
	r.runners.Go(func() { _ = r.run("job", false, 0) })
	r.eventually("the runner is waiting", r.Dir(ref("job")).Alive)
	r.trigger("asked")
	r.awaitOutput("asked")
	r.install(service("job", due, `command = "echo changed >> out"`))
	r.must(applying.Close())
	r.awaitOutput("asked changed")
}

func TestAMissingJobFileIsAnErrorUnlessAnApplyRemovedIt(t *testing.T) {
	r := newRig(t, service("job", due))
	r.must(os.Remove(r.JobPath(ref("job"))))
	if err := r.run("job", false, 0); err == nil || !strings.Contains(err.Error(), "no job file") {
		t.Errorf("with no apply, got %v", err)
	}
	applying := flock.New(r.State.Project(jobtest.Project).ApplyLock())
	r.must(applying.Lock())
	defer applying.Close()
	stopped, stop := context.WithCancel(t.Context())
	stop()
	r.must(Run(stopped, r.JobPath(ref("job")), Options{Warn: r.warn}))
}

func TestAStartByHandRunsTheJobAndAKickDoesNot(t *testing.T) {
	r := newRig(t, service("job"))
	r.Dir(ref("job")).BeginKick()()
	r.must(r.run("job", true, 0))
	r.wantOutput("")
	r.must(r.run("job", true, 0))
	r.wantOutput("job")
}

func TestNoRunIsLeftWaitingForARunnerThatIsExiting(t *testing.T) {
	r := newRig(t, service("job"))
	// A scheduler that watches the wake folder.
	r.runners.Go(func() {
		for backoff.Sleep(t.Context(), 20*time.Millisecond) {
			if r.Dir(ref("job")).WakeRequested() {
				_ = r.Backend.Kick(t.Context(), ref(backends.QueueKeeper))
			}
		}
	})
	var want []string
	for n := range 15 {
		r.trigger("job", fmt.Sprint(n))
		want = append(want, "job", fmt.Sprint(n))
		r.awaitOutput(strings.Join(want, " "))
		time.Sleep(time.Duration(n) * time.Millisecond / 2)
	}
}

func TestTheQueueUnitEndsRunsThatNoRunnerWillComeFor(t *testing.T) {
	r := newRig(t, service("gone")+service("off"))
	for _, id := range []string{"gone", "off"} {
		_, err := r.Submit(t.Context(), r.files[id], store.Request{})
		r.must(err)
	}
	r.install(service("off", "enabled = false"))
	r.must(os.Remove(r.JobPath(ref("gone"))))
	r.wake(backends.QueueKeeper)
	gone, off := r.history("gone")[0], r.history("off")[0]
	bothEnded := gone.Outcome == store.Failed && off.Reason == policy.Disabled
	if !bothEnded || len(r.starts) > 0 {
		t.Errorf("got %+v and %+v after starts %v", gone.Result, off.Result, r.starts)
	}
}

func TestTheQueueUnitLeavesANewDaemonToTheApply(t *testing.T) {
	r := newRig(t, service("daemon", "schedule { continuous = true }"))
	needsKick := func() bool {
		u := &queueUnit{Queue: r.Queue, project: jobtest.Project, kicks: map[string]kicks{}}
		return u.check(t.Context(), ref("daemon"), u.storeWorks)
	}
	applying := flock.New(r.State.Project(jobtest.Project).ApplyLock())
	r.must(applying.Lock())
	during := needsKick()
	r.must(applying.Close())
	if after := needsKick(); during || !after {
		t.Errorf("kicked during the apply: %t; after it: %t", during, after)
	}
}

func TestALostRunFreesItsLaneAndItsProcessesAreEnded(t *testing.T) {
	const lane = `concurrency { lane = "one" }`
	r := newRig(t, `lane "one" { max_concurrent = 1 }`+"\n"+service("dead", lane)+service("next", lane))
	run := new(admit.NewRun(r.files["dead"], store.Request{}, time.Now()))
	run.StartedAt = time.Now()
	err := r.Store.Transact(store.Mode{Write: true}, func(tx store.Tx) error {
		tx.PutRow(store.Row{Run: run})
		return nil
	})
	orphan := exec.Command("sleep", "600")
	orphan.Env = []string{"SVCPLAN_TREE=" + r.home}
	r.must(errors.Join(err, orphan.Start()))
	tree := process.Trace{Tag: r.home, PID: orphan.Process.Pid}
	r.must(r.Dir(run.Ref).SaveTrace(run.ID, store.Trace{Tree: tree}))

	r.trigger("next")
	r.awaitOutput("next")
	if err := orphan.Wait(); err == nil || r.history("dead")[0].Reason != policy.Lost {
		t.Errorf("its process ended with %v, and the run as %+v", err, r.history("dead")[0].Result)
	}
}

func TestHoldKeepsTheRunnerForAfterSuccess(t *testing.T) {
	r := newRig(t, service("job", "schedule { after_success = 1 }"))
	ended := make(chan error)
	go func() { ended <- r.run("job", false, time.Minute) }()
	r.eventually("it has run twice", func() bool { return len(r.history("job")) >= 2 })
	r.must(os.Remove(r.JobPath(ref("job"))))
	r.must(<-ended)
	if history := r.history("job"); history[0].StartedAt.Sub(history[1].EndedAt) < time.Second {
		t.Errorf("it ran at %v after ending at %v", history[0].StartedAt, history[1].EndedAt)
	}
}

func TestJitterDelaysOnlyTheScheduledRun(t *testing.T) {
	r := newRig(t, service("job", strings.Replace(due, "}", "jitter = \"299d\"\n}", 1)))
	r.runners.Go(func() { _ = r.run("job", false, 0) })
	r.eventually("the run is waiting", r.Dir(ref("job")).WakeRequested)
	r.trigger("job", "now")
	r.awaitOutput("job now")
	r.must(r.Drain(t.Context(), ref("job"), store.Cancelled, policy.Refuse(policy.Stopped, "")))
	r.runners.Wait()
	r.wantOutput("job now")
}

func TestASkipPassesDownAChainOfDependsOn(t *testing.T) {
	r := newRig(t, service("a", `command = "test ! -e broken"`)+
		service("b", `depends_on = ["a"]`)+
		service("c", `depends_on = ["b"]`))
	for round := 1; round <= 2; round++ {
		for _, id := range []string{"a", "b", "c"} {
			r.trigger(id)
		}
		r.eventually("the chain has ended", func() bool { return len(r.history("c")) == round })
		r.touch("broken")
	}
	r.wantOutput("b c")
}

// drain returns the values that are buffered in c.
func drain(c <-chan string) (values []string) {
	for range len(c) {
		values = append(values, <-c)
	}
	return values
}

func TestDeliveriesKeepTheirOrderAndChangeNoOutcome(t *testing.T) {
	paths := make(chan string, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		paths <- request.URL.Path
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(server.Close)
	r := newRig(t, service("job", due, `ping_url = "`+server.URL+`/ping"`, `notify {
		on  = ["success"]
		url = "`+server.URL+`/hook"
	}`))
	r.wake("job")
	got := drain(paths)
	pings := slices.DeleteFunc(slices.Clone(got), func(path string) bool { return path == "/hook" })
	if len(got) != 3 || !slices.Equal(pings, []string{"/ping/start", "/ping/0"}) {
		t.Errorf("the server received %q, want the start and then the end, and the success", got)
	}
	log, err := os.ReadFile(r.LogPath(ref("job")))
	r.must(err)
	errorLogged := strings.Contains(string(log), "notify of success: the server answered 403")
	if r.history("job")[0].Outcome != store.Success || !errorLogged {
		t.Errorf("got %+v, and the log\n%s", r.history("job")[0].Result, log)
	}
}

func TestEveryFailedRunIsPinged(t *testing.T) {
	paths := make(chan string, 10)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		paths <- request.URL.Path
	}))
	t.Cleanup(server.Close)
	r := newRig(t, service("job", `command = "exit 3"`, `ping_url = "`+server.URL+`"`))
	for range 2 {
		_ = r.run("job", true, 0) // it fails
		if got := drain(paths); !slices.Equal(got, []string{"/start", "/3"}) {
			t.Fatalf("the server received %q, want the start and the exit status", got)
		}
	}
}

const daemon = `schedule {
  continuous    = true
  restart_delay = 0.01
}`

func TestAwaitUp(t *testing.T) {
	for name, c := range map[string]struct{ body, wantErr string }{
		"up": {
			body: `command = "sleep 600"
				health { command = "true" }`,
		},
		"held back": {
			body: `condition { file_exists = "absent" }`,
		},
		"gives up": {
			body: `command = "echo port in use; exit 3"
				lifecycle { max_restarts = 1 }
				health { command = "false" }`,
			wantErr: "gave up at max_restarts (1)\n| svcplan: started (continuous)\n| port in use",
		},
		"never passes": {
			body: `command = "sleep 600"
				health { path = "stale" }
				lifecycle { start_timeout = 1 }`,
			wantErr: "\n| svcplan: started",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, service("d", c.body, daemon))
			r.touch("stale")
			r.must(os.Chtimes(r.home+"/stale", time.Time{}, time.Now().Add(-time.Second)))
			since := time.Now()
			r.must(r.Backend.Kick(t.Context(), ref("d")))
			err := queue.AwaitUp(t.Context(), r.files["d"], since)
			if (err == nil) != (c.wantErr == "") {
				t.Fatalf("got %v, want %q", err, c.wantErr)
			}
			if err != nil && !strings.Contains(err.Error(), c.wantErr) {
				t.Errorf("got %v, want %q", err, c.wantErr)
			}
		})
	}
}

func TestADaemonsRestartDoesNotRepeatWhatItRequires(t *testing.T) {
	r := newRig(t, service("setup")+service("d", daemon, `requires = ["setup"]`, "lifecycle { max_restarts = 2 }"))
	r.must(r.StartDaemon(t.Context(), ref("d")))
	r.eventually("it gives up", func() bool { return r.Dir(ref("d")).Daemon().Phase == store.PhaseEnded })
	r.wantOutput("setup d d d")
	r.must(r.StartDaemon(t.Context(), ref("d")))
	r.awaitOutput("setup d d d setup d d d")
}
