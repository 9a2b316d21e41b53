package backends_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

func TestWhatWouldHideAChangeIsPointedOut(t *testing.T) {
	t.Parallel()
	config := backends.Config{Scope: backends.User, Zone: time.UTC}
	job := backendtest.Job("job", backends.Wakeups{WatchPaths: []string{"/srv/in", "/tmp/hidden", "/tmp/open/in"}})
	job.Sandbox = &backends.Sandbox{Writable: []string{"/tmp/open"}}
	_, warnings, err := systemd.New(config).Render(job)
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "/tmp/hidden") {
		t.Errorf("a private /tmp gives %q, %v", warnings, err)
	}
	job.Native.LaunchdKeys = map[string]json.RawMessage{"WatchPaths": []byte(`["/other"]`)}
	if _, _, err := launchd.New(config).Render(job); err == nil {
		t.Error("a native key may replace the watched paths")
	}
}

// Whatever else wakes a job, and whatever the scheduler fails to see, a runner looks within a minute.
func TestWakeupsCoverChanges(t *testing.T) {
	t.Parallel()
	for _, platform := range []struct {
		name    string
		new     func(backends.Config) backends.Backend
		read    func([]byte) (backendtest.Wakeups, error)
		watches bool
	}{
		{"launchd", launchd.New, backendtest.LaunchdWakeups, true},
		{"schtasks", schtasks.New, backendtest.TaskWakeups, false},
	} {
		t.Run(platform.name, rapid.MakeCheck(func(t *rapid.T) {
			zone := backendtest.Zone(rapid.SampledFrom(backendtest.Zones).Draw(t, "zone"))
			var wakeups backends.Wakeups
			if rapid.Bool().Draw(t, "also by the clock") {
				wakeups, _ = backendtest.Cron(backendtest.DrawCron(t), "", zone)
			}
			wakeups.WatchPaths = rapid.SliceOfN(rapid.StringMatching(`/[a-z <&"%é]{1,9}`), 1, 3).Draw(t, "paths")

			backend := platform.new(backends.Config{Scope: backends.User, User: "user", Zone: zone})
			unit, warnings, err := backend.Render(backendtest.Job("job", wakeups))
			if err != nil {
				t.Fatal(err)
			}
			got, err := platform.read(unit.Files[0].Content)
			if err != nil {
				t.Fatal(err)
			}
			if platform.watches && !slices.Equal(got.Watched, wakeups.WatchPaths) {
				t.Fatalf("it watches %q", got.Watched)
			} else if !platform.watches && len(warnings) == 0 {
				t.Fatal("the plan does not say that it polls")
			}
			changed := time.Unix(rapid.Int64Range(18e8, 28e8).Draw(t, "change"), 0).In(zone)
			if !got.At(changed.Truncate(time.Minute).Add(time.Minute)) {
				t.Fatalf("nothing wakes the job in the minute after %s", changed)
			}
		}))
	}
}
