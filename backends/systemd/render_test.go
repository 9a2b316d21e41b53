package systemd_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

var user = backends.Config{
	Scope:      backends.User,
	User:       "user",
	UID:        1000,
	Home:       "/home/user",
	ConfigHome: "/home/user/.config",
	RuntimeDir: "/run/user/1000",
}

func every(interval time.Duration) backends.Wakeups {
	return backends.Wakeups{Intervals: []time.Duration{interval}}
}

func cron(expr, zone string) backends.Wakeups {
	wakeups, _ := backendtest.Cron(expr, zone, time.UTC)
	return wakeups
}

// values returns what a unit's files give for a directive.
func values(unit backends.Unit, key string) (found []string) {
	for _, file := range unit.Files {
		for line := range strings.Lines(string(file.Content)) {
			if value, ok := strings.CutPrefix(line, key+"="); ok {
				found = append(found, strings.TrimSpace(value))
			}
		}
	}
	return found
}

func TestTimers(t *testing.T) {
	for name, c := range map[string]struct {
		wakeups  backends.Wakeups
		want     []string
		hold     string
		superset bool
	}{
		"weekdays": {wakeups: cron("30 6 * * mon-fri", ""), want: []string{"Mon,Tue,Wed,Thu,Fri *-*-* 06:30:00"}},
		"day or weekday": {
			wakeups: cron("0 9-17 1 * sun", "UTC"),
			want:    []string{"*-*-01 09..17:00:00 UTC", "Sun *-*-* 09..17:00:00 UTC"},
		},
		"spring gap": {
			wakeups: cron("30 2 * * *", "America/New_York"),
			want:    []string{"*-*-* 02:30:00 America/New_York", "Sun *-03-* 07:00:00 UTC"},
		},
		"repeated hour": {
			wakeups: cron("5 * * * *", "Europe/Berlin"),
			want:    []string{"*-*-* *:05:00 Europe/Berlin", "Sun *-10-* 01:05:00 UTC"},
		},
		"20s": {wakeups: every(20 * time.Second), want: []string{"*-*-* *:*:00,20,40 UTC"}},
		"8h":  {wakeups: every(8 * time.Hour), want: []string{"*-*-* 00,08,16:00:00 UTC"}},
		"5h":  {wakeups: every(5 * time.Hour), want: []string{"*-*-* *:00:00 UTC"}, superset: true},
		"61s": {
			wakeups:  every(61 * time.Second),
			want:     []string{"*-*-* *:*:00 UTC"},
			hold:     " --hold 1m",
			superset: true,
		},
		"after success": {
			wakeups: backends.Wakeups{AfterRun: []time.Duration{time.Hour}},
			want:    []string{"*-*-* *:00,15,30,45:00 UTC"},
			hold:    " --hold 15m",
		},
	} {
		unit, warnings, err := systemd.New(user).Render(backendtest.Job("job", c.wakeups))
		if diff := cmp.Diff(c.want, values(unit, "OnCalendar")); err != nil || diff != "" {
			t.Errorf("%s: %v (-want +got):\n%s", name, err, diff)
		}
		if got := values(unit, "ExecStart")[0]; got != "/bin/true run"+c.hold || (len(warnings) > 0) != c.superset {
			t.Errorf("%s: starts %s and warns %q", name, got, warnings)
		}
	}
}

func TestSecretsMakeTheUnitPrivate(t *testing.T) {
	job := backendtest.Job("job", every(time.Hour))
	job.Env = map[string]string{"TOKEN": "value"}
	files := backendtest.Render(t, systemd.New(user), job).Files
	if files[0].Mode != 0o600 || files[1].Mode != 0o644 {
		t.Errorf("modes are %v and %v", files[0].Mode, files[1].Mode)
	}
}

func TestNativeDirectives(t *testing.T) {
	for _, c := range []struct{ key, value, refusal, warning string }{
		{key: "IOSchedulingClass", value: "idle"},
		{key: "Environment", value: "A=b", warning: "use `env`"},
		{key: "Nice", value: "1\nExecStart=/bin/false", refusal: "must be one line"},
		{key: "Nice", value: "1\rExecStart=/bin/false", refusal: "must be one line"},
		{key: "Nice", value: `1\ `, refusal: "backslash"},
		{key: "Nice=1\nExecStart", refusal: "not the name of a directive"},
		{key: "[Install]", refusal: "not the name of a directive"},
		{key: "", refusal: "not the name of a directive"},
		{key: "ExecStart", value: "/bin/false", refusal: "use `command`"},
		{key: "RemainAfterExit", value: "yes", refusal: "never woken again"},
	} {
		job := backendtest.Job("job", every(time.Hour))
		job.Native.SystemdService = map[string][]string{c.key: {c.value}}
		unit, warnings, err := systemd.New(user).Render(job)
		warned := strings.Join(warnings, "")
		switch {
		case c.refusal != "":
			if err == nil || !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("%q=%q gives %v", c.key, c.value, err)
			}
		case !cmp.Equal(values(unit, c.key), []string{c.value}) || !strings.Contains(warned, c.warning):
			t.Errorf("%q=%q gives %q, %q, %v", c.key, c.value, values(unit, c.key), warnings, err)
		}
	}
}

func BenchmarkRender(b *testing.B) {
	backend, job := systemd.New(user), backendtest.Job("job", cron("*/15 * * * *", "Europe/Berlin"))
	for b.Loop() {
		backendtest.Render(b, backend, job)
	}
}
