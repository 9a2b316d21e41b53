//go:build unix

package runner

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// rig runs runners in this process, under a fake scheduler. Like the real ones,
// it starts no second instance of a unit, and reports every kick as a start by hand.
type rig struct {
	*queue.Queue
	t     *testing.T
	home  string
	files map[string]*job.File

	mu       sync.Mutex
	live     map[backends.Ref]bool
	starts   map[string]int
	warnings []string
	runners  sync.WaitGroup
}

// newRig installs config as of a year ago.
func newRig(t *testing.T, config string) *rig {
	t.Parallel()
	r := &rig{t: t, home: t.TempDir(), live: map[backends.Ref]bool{}, starts: map[string]int{}}
	r.install(config)
	r.Queue = queue.New(jobtest.State(r.home), scheduler{rig: r}, r.warn)
	t.Cleanup(r.Close)
	t.Cleanup(r.runners.Wait)
	return r
}

func (r *rig) install(config string) {
	r.files = jobtest.Install(r.t, r.home, config, time.Now().AddDate(-1, 0, 0))
}

func ref(id string) backends.Ref { return backends.Ref{Project: jobtest.Project, Service: id} }

func (r *rig) warn(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.warnings = append(r.warnings, err.Error())
}

// scheduler is the rig's backend. A kick starts a runner in a goroutine.
type scheduler struct {
	backends.Backend
	rig    *rig
	kicked bool
}

func (s scheduler) StartedByHand(context.Context, backends.Ref) bool { return s.kicked }

func (s scheduler) Kick(_ context.Context, refs ...backends.Ref) error {
	r := s.rig
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, ref := range refs {
		if r.live[ref] {
			continue
		}
		r.live[ref] = true
		r.starts[ref.Service]++
		r.runners.Go(func() {
			_ = r.run(ref.Service, true, 0)
			time.Sleep(5 * time.Millisecond) // a unit that is just exiting
			r.mu.Lock()
			defer r.mu.Unlock()
			r.live[ref] = false
		})
	}
	return nil
}

func (r *rig) run(id string, kicked bool, hold time.Duration) error {
	backend := func(*job.File) (backends.Backend, error) { return scheduler{rig: r, kicked: kicked}, nil }
	options := Options{Hold: hold, Warn: r.warn, Backend: backend, alivePeriod: 20 * time.Millisecond}
	if id == backends.QueueKeeper {
		return WatchQueue(r.t.Context(), r.State.Project(jobtest.Project).Dir, options)
	}
	return Run(r.t.Context(), r.JobPath(ref(id)), options)
}

// wake starts a runner as a timer would, and waits for it to exit.
func (r *rig) wake(id string) { r.must(r.run(id, false, 0)) }

func (r *rig) trigger(id string, args ...string) {
	_, err := r.Submit(r.t.Context(), r.files[id], store.Request{Cause: store.ByTrigger, Args: args})
	r.must(err)
	r.must(r.EnsureRunner(r.t.Context(), ref(id)))
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// output returns the words that jobs have written to the file "out".
func (r *rig) output() string {
	out, _ := os.ReadFile(filepath.Join(r.home, "out"))
	return strings.Join(strings.Fields(string(out)), " ")
}

func (r *rig) wantOutput(want string) {
	r.t.Helper()
	if got := r.output(); got != want {
		r.t.Errorf("the jobs wrote %q, want %q", got, want)
	}
}

func (r *rig) history(id string) []*store.Run {
	history, err := r.Store.History(store.Filter{Project: jobtest.Project, Service: id})
	r.must(err)
	return history
}

func (r *rig) eventually(what string, holds func() bool) {
	r.t.Helper()
	if !testwait.InTime(holds) {
		r.t.Fatalf("gave up waiting until %s; the jobs wrote %q", what, r.output())
	}
}

func (r *rig) awaitOutput(want string) {
	r.t.Helper()
	r.eventually("the output is "+want, func() bool { return r.output() == want })
}

func (r *rig) touch(name string) { r.must(os.WriteFile(filepath.Join(r.home, name), nil, 0o600)) }
