//go:build unix

package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

// recorder is a server that notes the paths and events which it has taken.
type recorder struct {
	*httptest.Server
	mu    sync.Mutex
	taken []string
}

// record starts a recorder. refuses may be nil.
func record(t *testing.T, refuses func(http.ResponseWriter, *http.Request) bool) *recorder {
	r := &recorder{}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var m report.Message
		_ = json.NewDecoder(request.Body).Decode(&m) // a ping is no JSON
		if refuses != nil && refuses(w, request) {
			return
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.taken = append(r.taken, strings.TrimSpace(request.URL.Path+" "+string(m.Event)))
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *recorder) got() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.taken)
}

func TestTheQueueUnitDeliversAfterRetryAfter(t *testing.T) {
	var first sync.Once
	var refusedAt time.Time
	server := record(t, func(w http.ResponseWriter, _ *http.Request) (refused bool) {
		first.Do(func() { refusedAt, refused = time.Now(), true })
		if refused {
			w.Header().Set("Retry-After", "4")
			w.WriteHeader(http.StatusTooManyRequests)
		} else if waited := time.Since(refusedAt); waited < 4*time.Second {
			t.Errorf("it came back after %s", waited)
		}
		return refused
	})
	r := newRig(t, service("job", `command = "test -e fixed"`, `notify { url = "`+server.URL+`/hook" }`))
	_ = r.run("job", true, 0) // it fails
	r.touch("fixed")
	r.must(r.run("job", true, 0))
	r.eventually("both have arrived", func() bool { return len(server.got()) >= 2 })
	r.runners.Wait()
	if got := server.got(); !slices.Equal(got, []string{"/hook failure", "/hook recovery"}) {
		t.Errorf("the server took %q", got)
	}
}

func TestAServerThatHangsHoldsUpNoOtherTarget(t *testing.T) {
	heard := make(chan struct{})
	server := record(t, func(_ http.ResponseWriter, request *http.Request) bool {
		if request.URL.Path == "/live" {
			close(heard)
		}
		select {
		case <-heard:
		case <-request.Context().Done():
			t.Errorf("%s timed out before /live was tried", request.URL.Path)
		}
		return false
	})
	r := newRig(t, service("job", `command = "false"`, `ping_url = "`+server.URL+`"`,
		`notify { url = "`+server.URL+`/dead" }`, `notify { url = "`+server.URL+`/live" }`))
	_ = r.run("job", true, 0) // it fails
	if got := server.got(); len(got) != 4 {
		t.Errorf("the server took %q", got)
	}
}

func TestARunnerRetriesWhatOnlyItsUnitCanSend(t *testing.T) {
	// The first try is the runner's and the second the queue unit's.
	r := newRig(t, service("job", `command = "echo ran >> out; false"`,
		`systemd { service = { LoadCredential = "key:/etc/key" } }`,
		`notify { command = "echo try >> out; test $(grep -c try out) -ge 3" }`))
	_ = r.run("job", true, 0) // it fails
	r.awaitOutput("ran try try try")
	r.runners.Wait()
	r.wantOutput("ran try try try")
	if r.starts["job"] == 0 {
		t.Error("no runner was started for the alert")
	}
}

func TestAnAlertNeedsNeitherTheJobFileNorTheStore(t *testing.T) {
	r := newRig(t, service("job", `notify { command = "echo $SVCPLAN_NOTIFY >> out" }`))
	r.must(errors.Join(os.Remove(r.JobPath(ref("job"))), os.WriteFile(r.State.RunsDB(), []byte("garbage"), 0o600)))
	notice := report.Notice{Events: []report.Event{report.OnFailure}, Trouble: &report.Trouble{Reason: "drift"}}
	queue.Direct{Queue: r.Queue}.Notify(t.Context(), r.files["job"], notice)
	r.wantOutput("failure")
}

func TestWhatEarlierRunnersLeftIsSent(t *testing.T) {
	r := newRig(t, service("job", `command = "false"`,
		`notify { command = "echo heard $SVCPLAN_NOTIFY >> other" }`,
		`notify { command = "echo $SVCPLAN_NOTIFY >> out" }`))
	r.must(r.Amend(t.Context(), r.files["job"], func(s *store.Summary) {
		s.Policy.Failures, s.Alerted, s.Undelivered = 1, true, []int{1}
	}))
	left := filepath.Join(r.State.Project(jobtest.Project).Run("job"), "outbox.json")
	r.must(os.MkdirAll(filepath.Dir(left), 0o700))
	r.must(os.WriteFile(left, []byte(`{"format":1,"data":[{"notice":{"events":["paused"],"only":[1]}}]}`), 0o600))
	for range 2 {
		_ = r.run("job", true, 0) // it fails
	}
	r.awaitOutput("paused failure")
	r.runners.Wait()
	r.wantOutput("paused failure")
	if _, err := os.Stat(filepath.Join(r.home, "other")); err == nil {
		t.Error("a target was told that had heard already")
	}
}

func TestAnAlertIsStoredBeforeItsRunIsRecorded(t *testing.T) {
	r := newRig(t, service("job", `notify { command = "true" }`))
	r.Publisher = diesAfterCommit{newPublisher(r.Queue, ref("job"))}
	run := store.Run{ID: 1, Ref: ref("job"), StartedAt: time.Now(), Result: store.Result{Outcome: store.Failed}}
	_, err := r.Sync(t.Context(), r.files["job"], store.Account{}.With(store.Entry{Run: run}), false)
	r.must(err)
	if pending, _ := r.Outbox(ref("job")).Pending(); len(pending) != 1 || pending[0].Event != report.OnFailure {
		t.Errorf("the outbox has %+v", pending)
	}
}

// diesAfterCommit never gets as far as to notify.
type diesAfterCommit struct{ *publisher }

func (diesAfterCommit) Notify(context.Context, *job.File, report.Notice) {}

func TestADaemonPingsWhileItIsHealthy(t *testing.T) {
	server := record(t, nil)
	r := newRig(t, service("d", `command = "until test -e end; do sleep 0.02; done; exit 3"`,
		fmt.Sprintf("ping_url = %q", server.URL), daemon, `lifecycle { restart = "never" }`, `health {
			command      = "! test -e sick || { echo check >> out; false; }"
			interval     = 0.05
			on_unhealthy = "log"
		}`))
	r.must(r.StartDaemon(t.Context(), ref("d")))
	r.eventually("it has pinged thrice", func() bool { return len(server.got()) > 3 })

	awaitChecks := func() {
		enough := len(strings.Fields(r.output())) + 5
		r.eventually("it has been checked", func() bool { return len(strings.Fields(r.output())) >= enough })
	}
	r.touch("sick")
	awaitChecks()
	before := len(server.got())
	awaitChecks()
	if more := len(server.got()) - before; more > 1 { // one may have been on its way
		t.Errorf("it pinged %d times while it was unhealthy", more)
	}
	r.must(os.Remove(filepath.Join(r.home, "sick")))
	r.eventually("it pings again", func() bool { return len(server.got()) > before+2 })

	r.touch("end")
	r.eventually("its end is pinged", func() bool { return slices.Contains(server.got(), "/3") })
	if got := slices.Compact(server.got()); !slices.Equal(got, []string{"/start", "/0", "/3"}) {
		t.Errorf("the server took %q", got)
	}
}
