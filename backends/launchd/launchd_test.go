package launchd_test

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"howett.net/plist"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

var user = backends.Config{
	Scope:    backends.User,
	User:     "user",
	UID:      501,
	Home:     "/Users/user",
	StateDir: "/Users/user/state",
	Zone:     backendtest.Zone("Europe/Berlin"),
}

func cron(expr, zone string) backends.Wakeups {
	wakeups, _ := backendtest.Cron(expr, zone, time.UTC)
	return wakeups
}

func decode(t *testing.T, content []byte) (keys map[string]any) {
	t.Helper()
	if _, err := plist.Unmarshal(content, &keys); err != nil {
		t.Fatal(err)
	}
	return keys
}

func TestWakeupsAreFewAndSupersetsAreNamed(t *testing.T) {
	for name, c := range map[string]struct {
		wakeups backends.Wakeups
		entries int
		warning string
	}{
		"weekdays":        {cron("30 6 * * mon-fri", ""), 5, ""},
		"day or weekday":  {cron("0 6 1 * sun", ""), 2, ""},
		"day and weekday": {cron("0 6 */15 * sun", ""), 3, "at some other times too"},
		"spring gap":      {cron("30 2 * * *", ""), 2, ""},
		"office hours":    {cron("*/5 9-17 * * 1-5", ""), 108, "at some other times too"},
		"named zone": {
			cron("10 6 * * *", "Asia/Tokyo"), 4, "the time zone Asia/Tokyo, so it wakes svcplan 4 times an hour",
		},
		"zone is moot": {cron("*/5 * * * *", "UTC"), 12, ""},
		"5m":           {backends.Wakeups{Intervals: []time.Duration{5 * time.Minute}}, 12, ""},
		"6h":           {backends.Wakeups{Intervals: []time.Duration{6 * time.Hour}}, 4, "every 15m"},
		"10s":          {backends.Wakeups{Intervals: []time.Duration{10 * time.Second}}, 60, "every 1m"},
	} {
		unit, warnings, _ := launchd.New(user).Render(backendtest.Job("job", c.wakeups))
		got, err := backendtest.LaunchdWakeups(unit.Files[0].Content)
		warned := strings.Join(warnings, "")
		warnedRight := strings.Contains(warned, c.warning) && (warned == "") == (c.warning == "")
		if err != nil || got.Entries != c.entries || !warnedRight {
			t.Errorf("%s: %d entries, warnings %q, error %v", name, got.Entries, warnings, err)
		}
	}
}

// TestPlistutilReadsWhatWasMeant has another implementation turn the list into its binary form.
func TestPlistutilReadsWhatWasMeant(t *testing.T) {
	if _, err := exec.LookPath("plistutil"); err != nil {
		t.Skip(err)
	}
	job := backendtest.Job("job", cron("30 6 1 2 *", ""))
	job.Command = []string{"/bin/a b", `</string>&"é"`}
	job.Limits.Nice = 5
	job.StopTimeout = 10 * time.Second
	job.Native.LaunchdKeys = map[string]json.RawMessage{
		"SoftResourceLimits": []byte(`{"NumberOfFiles": 4096}`),
		"LowPriorityIO":      []byte("true"),
	}
	file := backendtest.Render(t, launchd.New(user), job).Files[0]
	if file.Path != "/Users/user/Library/LaunchAgents/svcplan.demo.job.plist" || file.Mode != 0o644 {
		t.Errorf("the file is %s, mode %v", file.Path, file.Mode)
	}
	path := filepath.Join(t.TempDir(), "job.plist")
	if err := os.WriteFile(path, file.Content, 0o644); err != nil {
		t.Fatal(err)
	}
	binary, err := exec.Command("plistutil", "-i", path, "-f", "bin").Output()
	if err != nil || !strings.HasPrefix(string(binary), "bplist") {
		t.Fatalf("plistutil: %v\n%s", err, binary)
	}
	type dict = map[string]any
	want := dict{
		"Label":               "svcplan.demo.job",
		"ProgramArguments":    []any{"/bin/a b", `</string>&"é"`, "--detach"},
		"AbandonProcessGroup": true,
		"RunAtLoad":           true,
		"ExitTimeOut":         uint64(15),
		"ThrottleInterval":    uint64(1),
		"Nice":                uint64(5),
		"StartCalendarInterval": []any{
			dict{"Minute": uint64(30), "Hour": uint64(6), "Day": uint64(1), "Month": uint64(2)},
		},
		"SoftResourceLimits": dict{"NumberOfFiles": uint64(4096)},
		"LowPriorityIO":      true,
	}
	if diff := cmp.Diff(want, decode(t, binary)); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestUnsupportedFeaturesGiveWarnings(t *testing.T) {
	job := backendtest.Job("job", backends.Wakeups{})
	job.KeepAlive = true
	job.After = []string{"db"}
	job.StopTimeout = time.Hour
	job.Sandbox = &backends.Sandbox{}
	job.Limits = backends.Limits{MemoryBytes: 1, CPUPercent: 1, Nice: -1}
	job.Native.LaunchdKeys = map[string]json.RawMessage{"WatchPaths": []byte(`["/tmp"]`)}
	_, warnings, _ := launchd.New(user).Render(job)
	topics := []string{"limits.memory", "limits.cpu", "nice", "sandbox", "ordering", "stop_timeout", "WatchPaths"}
	for _, topic := range topics {
		if !strings.Contains(strings.Join(warnings, "\n"), topic) {
			t.Errorf("no warning about %s in %q", topic, warnings)
		}
	}
	refused := map[string]string{
		"Label": `"x"`, "KeepAlive": "true", "Umask": "null", "ProcessType": `["\u0001"]`, "": "1",
	}
	for key, value := range refused {
		job.Native.LaunchdKeys = map[string]json.RawMessage{key: []byte(value)}
		if _, _, err := launchd.New(user).Render(job); err == nil || !strings.Contains(err.Error(), "launchd.keys") {
			t.Errorf("%s = %s gives %v", key, value, err)
		}
	}
}

func TestSwitchedOffByHandIsDriftAndIsRepaired(t *testing.T) {
	for _, verb := range []string{"bootout", "disable"} {
		for _, legacy := range []bool{false, true} {
			sim, config := backendtest.NewLaunchd(t)
			sim.Legacy = legacy
			b, job := launchd.New(config), backendtest.Job("job", cron("0 0 * * *", ""))
			unit := backendtest.Install(t, b, job)
			// A bootout may answer "in progress".
			_, _ = sim.Exec(t.Context(), "launchctl", verb, "gui/501/svcplan.demo.job")
			testwait.Until(t, verb+" shows", func() bool { return !backendtest.Observe(t, b, unit).Armed })
			faults := backendtest.Observe(t, b, unit).Faults
			if len(faults) != 1 || faults[0].Kind != backends.FaultPlatform {
				t.Errorf("after %s the faults are %+v", verb, faults)
			}
			unit = backendtest.Install(t, b, job)
			if state := backendtest.Observe(t, b, unit); !state.Armed || state.Faults != nil {
				t.Errorf("after %s and a new install the state is %+v", verb, state)
			}
		}
	}
}

func TestChangedDaemonIsLoadedAgain(t *testing.T) {
	sim, config := backendtest.NewLaunchd(t)
	sim.Domain, config.Scope, config.UID = "system", backends.System, 0
	job := backendtest.Job("job", backends.Wakeups{})
	job.KeepAlive, job.Ephemeral, job.Command = true, true, []string{"/bin/sleep", "600"}
	for _, token := range []string{"first", "second"} {
		job.Env = map[string]string{"TOKEN": token}
		unit := backendtest.Install(t, launchd.New(config), job)
		out, err := sim.Exec(t.Context(), "launchctl", "print", "system/svcplan.demo.job")
		runsWithToken := strings.Contains(string(out), token) && strings.Contains(string(out), "state = running")
		if err != nil || !runsWithToken || unit.Files[0].Mode != 0o600 {
			t.Errorf("mode %v, %v\n%s", unit.Files[0].Mode, err, out)
		}
	}
}

func TestNoDesktopSessionIsExplained(t *testing.T) {
	sim, config := backendtest.NewLaunchd(t)
	sim.NoDesktop = true
	b := launchd.New(config)
	f := b.Check(t.Context(), nil)[0]
	explained := strings.Contains(f.Message, "no desktop session") && strings.Contains(f.Action, "--scope system")
	if f.Status != backends.Fail || !explained {
		t.Errorf("the finding is %+v", f)
	}
	if _, err := b.Observe(t.Context(), nil); !errors.Is(err, backends.ErrUnreachable) {
		t.Errorf("Observe gives %v", err)
	}
}
