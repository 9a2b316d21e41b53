package systemd_test

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/internal/importer/internal/importtest"
	"github.com/svcplan/svcplan/internal/job"
)

func TestCalendarsAgreeWithSystemd(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	elapse := regexp.MustCompile(`(?m)(?:Next elapse|Iter\S* #\d+): \w+ (\S+ \S+)`)
	for _, spec := range []string{
		"minutely", "hourly", "Daily", "weekly", "monthly", "quarterly", "semiannually", "yearly",
		"00/6:00", "*:0/7", "*:5/20",
		"*-*-* 21:00:00", "Mon..Fri 9..17:00,30", "sat,Sunday 12:05", "Fri..Sun *-*-13", "Wed *-1",
		"*-02-29 4:00", "*-1/3-1/10 1..11/5:15",
		"*:*:0/15", "*:*:*", "Tue, 08:00 Asia/Tokyo", "weekly Pacific/Auckland", "12-25 UTC", "Mon-Wed *-*-1..7 23:59",
	} {
		const n = 12
		oracle := exec.Command("systemd-analyze", "calendar",
			"--base-time=2027-01-01 00:00:00 UTC", fmt.Sprint("--iterations=", n), spec)
		oracle.Env = append(os.Environ(), "TZ=UTC")
		out, err := oracle.Output()
		if err != nil {
			t.Fatal(spec, err)
		}
		var want, got []string
		for _, match := range elapse.FindAllStringSubmatch(string(out), -1) {
			want = append(want, match[1])
		}
		r, err := importtest.Import("", "[Service]\nExecStart=x\n[Timer]\nOnCalendar="+spec)
		if err != nil {
			t.Fatal(spec, err)
		}
		due, _ := job.Upcoming(importtest.Load(t, r).Services, importtest.Now, n)
		for _, d := range due {
			got = append(got, d.Time.UTC().Format(time.DateTime))
		}
		if diff := cmp.Diff(want, got); diff != "" || len(want) != n || len(r.Warnings) > 0 {
			t.Errorf("%s: %v %s", spec, r.Warnings, diff)
		}
	}
}

func FuzzUnits(f *testing.F) {
	importtest.AddSeeds(f, "../testdata/systemd.txtar")
	f.Add("[Service]\nExecStart=@a b ; -c \\; $A${B} %\n[Timer]\nOnUnitActiveSec=1M 2us")
	importtest.Fuzz(f, "systemd", "")
}

func FuzzCalendar(f *testing.F) {
	f.Add("Mon..Fri,Sun *-1/3-1..7 0/6:15,45:00 UTC")
	f.Add("*:*:0/15")
	f.Add("weekly")
	importtest.Fuzz(f, "systemd", "[Service]\nExecStart=x\n[Timer]\nOnCalendar=")
}
