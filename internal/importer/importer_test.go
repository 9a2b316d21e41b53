package importer

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"
	"howett.net/plist"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
)

var now = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

func importText(from, text string) (*Result, error) {
	return Import(Input{Paths: []string{"-"}, From: from, Now: now, Read: func(string) ([]byte, error) { return []byte(text), nil }})
}

func load(t *testing.T, r *Result) *compile.Project {
	t.Helper()
	p, err := compile.Load(compile.Input{
		Layers: []string{"a.hcl"}, FS: fstest.MapFS{"a.hcl": {Data: []byte(r.HCL)}}, Dir: ".", Host: lang.Host{OS: "linux", Home: "/home/me"},
	})
	if err != nil {
		t.Fatalf("%v\n%s", err, r.HCL)
	}
	return p
}

// checkUsable requires a result that compiles, is tidy, and renders everywhere.
func checkUsable(t *testing.T, r *Result) {
	t.Helper()
	if formatted, _ := lang.Format("a.hcl", []byte(r.HCL)); string(formatted) != r.HCL {
		t.Errorf("fmt would change:\n%s", r.HCL)
	}
	jobs, err := load(t, r).Jobs(compile.Machine{Scope: backends.System, StateDir: "/state", Runner: "/svcplan", HomeOf: func(string) string { return "/" }})
	if err != nil || len(jobs) < 2 {
		t.Fatalf("%d jobs, %v", len(jobs), err)
	}
	for _, backend := range []func(backends.Config) backends.Backend{systemd.New, launchd.New, schtasks.New} {
		for _, j := range jobs {
			if _, _, err := backend(backends.Config{Scope: backends.System, Zone: time.UTC}).Render(j.Job); err != nil {
				t.Error(j.Service, err)
			}
		}
	}
}

// Each archive is a folder to import, and its file "want" what comes of it.
// SVCPLAN_UPDATE=1 rewrites those.
func TestGolden(t *testing.T) {
	archives, _ := filepath.Glob("testdata/*.txtar")
	for _, name := range archives {
		name, _ := filepath.Abs(name)
		t.Run(filepath.Base(name), func(t *testing.T) {
			archive, err := txtar.ParseFile(name)
			if err != nil {
				t.Fatal(err)
			}
			var want string
			if last := archive.Files[len(archive.Files)-1]; last.Name == "want" {
				want, archive.Files = string(last.Data), archive.Files[:len(archive.Files)-1]
			}
			t.Chdir(t.TempDir())
			if err := txtar.Write(archive, "."); err != nil {
				t.Fatal(err)
			}
			r, err := Import(Input{Paths: []string{"."}, Read: os.ReadFile, Now: now})
			got := fmt.Sprintln(err)
			if err == nil {
				checkUsable(t, r)
				got = fmt.Sprintf("%s\n%s\n%s\n", r.HCL, r.Warnings, strings.Join(r.TurnOff, "\n"))
			}
			if os.Getenv("SVCPLAN_UPDATE") != "" {
				archive.Files = append(archive.Files, txtar.File{Name: "want", Data: []byte(got)})
				if err := os.WriteFile(name, txtar.Format(archive), 0o644); err != nil {
					t.Fatal(err)
				}
			} else if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestCorpus(t *testing.T) {
	corpus := os.Getenv("SVCPLAN_CORPUS")
	if corpus == "" {
		t.Skip("SVCPLAN_CORPUS is not set")
	}
	for _, pattern := range []string{"crontab/*.crontab", "systemd/*/*", "plist/*.plist", "task/*.xml", "zinit/*.toml", "zinit", "wiggum/*.json"} {
		paths, _ := filepath.Glob(filepath.Join(corpus, pattern))
		if len(paths) == 0 {
			t.Error("nothing matches", pattern)
		}
		for _, path := range paths {
			t.Run(filepath.Base(path), func(t *testing.T) {
				r, err := Import(Input{Paths: []string{path}, Read: os.ReadFile, Now: now})
				if err != nil {
					t.Fatal(err)
				}
				checkUsable(t, r)
			})
		}
	}
}

func TestCalendarsAgreeWithSystemd(t *testing.T) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	elapse := regexp.MustCompile(`(?m)(?:Next elapse|Iter\S* #\d+): \w+ (\S+ \S+)`)
	for _, spec := range []string{
		"minutely", "hourly", "Daily", "weekly", "monthly", "quarterly", "semiannually", "yearly", "00/6:00", "*:0/7", "*:5/20",
		"*-*-* 21:00:00", "Mon..Fri 9..17:00,30", "sat,Sunday 12:05", "Fri..Sun *-*-13", "Wed *-1", "*-02-29 4:00", "*-1/3-1/10 1..11/5:15",
		"*:*:0/15", "*:*:*", "Tue, 08:00 Asia/Tokyo", "weekly Pacific/Auckland", "12-25 UTC", "Mon-Wed *-*-1..7 23:59",
	} {
		const n = 12
		judge := exec.Command("systemd-analyze", "calendar", "--base-time=2027-01-01 00:00:00 UTC", fmt.Sprint("--iterations=", n), spec)
		judge.Env = append(os.Environ(), "TZ=UTC")
		out, err := judge.Output()
		if err != nil {
			t.Fatal(spec, err)
		}
		var want, got []string
		for _, match := range elapse.FindAllStringSubmatch(string(out), -1) {
			want = append(want, match[1])
		}
		r, err := importText("", "[Service]\nExecStart=x\n[Timer]\nOnCalendar="+spec)
		if err != nil {
			t.Fatal(spec, err)
		}
		due, _ := job.Coming(load(t, r).Services, now, n)
		for _, d := range due {
			got = append(got, d.Time.UTC().Format(time.DateTime))
		}
		if diff := cmp.Diff(want, got); diff != "" || len(want) != n || len(r.Warnings) > 0 {
			t.Errorf("%s: %v %s", spec, r.Warnings, diff)
		}
	}
}

func TestPercentFeedsStandardInput(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no sh")
	}
	r, err := importText("", `@daily echo 5\% && cat # it's a comment%one 'two'%%\%three`)
	if err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command("sh", "-c", load(t, r).Services[0].Execution.Command.Script).Output()
	if want := "5%\none 'two'\n\n%three\n"; string(out) != want {
		t.Errorf("got %q, %v, want %q", out, err, want)
	}
}

func TestBinaryPlist(t *testing.T) {
	data, err := plist.Marshal(map[string]any{"Label": "x", "ProgramArguments": []string{"a", "e\u0301"}, "StartInterval": 60}, plist.BinaryFormat)
	if err != nil {
		t.Fatal(err)
	}
	r, err := importText("", string(data))
	if err != nil {
		t.Fatal(err)
	}
	s := load(t, r).Services[0]
	if !slices.Equal(s.Execution.Command.Argv, []string{"a", "e\u0301"}) || job.Describe(s.Schedule) != "every 1m" {
		t.Error(r.HCL)
	}
}

// fuzz requires that whatever is imported is at least well-formed HCL.
func fuzz(f *testing.F, format, prefix string, seeds ...string) {
	if archive, err := txtar.ParseFile("testdata/" + format + ".txtar"); err == nil && prefix == "" {
		for _, file := range archive.Files {
			f.Add(string(file.Data))
		}
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := importText(format, prefix+text)
		if err != nil {
			return
		}
		if _, err := lang.Format("a.hcl", []byte(r.HCL)); err != nil {
			t.Errorf("%v\n%s", err, r.HCL)
		}
	})
}

func FuzzCrontab(f *testing.F) { fuzz(f, "crontab", "") }
func FuzzUnits(f *testing.F) {
	fuzz(f, "systemd", "", "[Service]\nExecStart=@a b ; -c \\; $A${B} %\n[Timer]\nOnUnitActiveSec=1M 2us")
}
func FuzzLaunchd(f *testing.F)  { fuzz(f, "launchd", "") }
func FuzzSchtasks(f *testing.F) { fuzz(f, "schtasks", "") }
func FuzzCalendar(f *testing.F) {
	fuzz(f, "systemd", "[Service]\nExecStart=x\n[Timer]\nOnCalendar=", "Mon..Fri,Sun *-1/3-1..7 0/6:15,45:00 UTC", "*:*:0/15", "weekly")
}
