package backends_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// fakeRunner notes its start beside itself and works until it is stopped or deleted.
// Like the real one, with --detach it leaves the work running after a SIGTERM.
const fakeRunner = `while [ -e "$0" ]; do sleep 0.2; done & work=$!
trap 'kill $work; exit 0' INT TERM
case "$*" in *--detach) trap 'exit 0' TERM; esac
echo $work >>"$0.starts"
wait`

// suite is one scheduler under test.
type suite struct {
	*testing.T
	rig     *backendtest.Rig
	backend backends.Backend
}

// TestConformance holds each backend to the contract of [backends.Backend].
func TestConformance(t *testing.T) {
	t.Parallel()
	cases := []struct {
		name string
		run  func(suite, backends.Job)
	}{
		{"check", passesItsChecks},
		{"install", installsAndRemoves},
		{"on-demand", holdsAJobWithoutWakeups},
		{"disabled", installsDisabledJobs},
		{"undo", restoresAnyState},
		{"kick", kicksOnceAndStops},
		{"update", updatesDuringARun},
		{"daemon", leavesADaemonRunning},
		{"arguments", passesArgumentsUnchanged},
		{"unreachable", answersFromTheDisk},
		{"refusal", reportsEveryRefusal},
		{"trial", triesAStartWithNoEffect},
		{"failed-start", explainsAFailedStartUntilOneWorks},
		{"reboot", comesBackUnlessEphemeral},
	}
	backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				s := suite{t, rig, rig.New(rig.Config)}
				c.run(s, s.job(c.name))
			})
		}
	})
}

// job returns a job that is due so seldom that only a kick starts it.
func (s suite) job(id string) backends.Job {
	job := backendtest.Job(id, leapDay("0"))
	job.Command = []string{"/bin/sh", filepath.Join(s.TempDir(), "runner")}
	s.must(os.WriteFile(job.Command[1], []byte(fakeRunner), 0o644))
	return job
}

func leapDay(minute string) backends.Wakeups {
	wakeups, _ := backendtest.Cron(minute+" 4 29 2 *", "", time.UTC)
	wakeups.CatchUp = false
	return wakeups
}

func daemon(job backends.Job) backends.Job {
	job.Wakeups, job.KeepAlive = backends.Wakeups{}, true
	return job
}

func (s suite) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// starts returns the process of each start's work.
func (s suite) starts(job backends.Job) []string {
	content, _ := os.ReadFile(job.Command[1] + ".starts")
	return strings.Fields(string(content))
}

func (s suite) kick(job backends.Job, wantStarts int) {
	s.Helper()
	s.must(s.backend.Kick(s.Context(), job.Ref))
	testwait.Until(s, "the job starts", func() bool { return len(s.starts(job)) == wantStarts })
}

func (s suite) wantOneLiveRun(job backends.Job) {
	s.Helper()
	starts := s.starts(job)
	_, err := backendtest.Exec(s.Context(), "sh", "-c", "kill -0 $0", starts[0])
	if err != nil || len(starts) != 1 {
		s.Errorf("want one run that is still going; started %v, and the first gives %v", starts, err)
	}
}

func (s suite) install(job backends.Job) backends.Unit {
	s.Helper()
	return backendtest.Install(s, s.backend, job)
}

func (s suite) activate(unit backends.Unit, state backends.State) {
	s.Helper()
	s.must(s.backend.Activate(s.Context(), []backends.Target{{Unit: unit, State: state}}))
}

func (s suite) removeFiles(unit backends.Unit) {
	for _, file := range unit.Files {
		s.must(os.Remove(file.Path))
	}
}

func (s suite) want(unit backends.Unit, want backends.State) {
	s.Helper()
	if diff := cmp.Diff(want, backendtest.Observe(s, s.backend, unit)); diff != "" {
		s.Fatalf("state of %s (-want +got):\n%s", unit.Ref, diff)
	}
}

func (s suite) listed(ref backends.Ref) (paths []string) {
	units, err := s.backend.List(s.Context())
	s.must(err)
	if i := slices.IndexFunc(units, func(u backends.Unit) bool { return u.Ref == ref }); i >= 0 {
		return pathsOf(units[i])
	}
	return nil
}

func pathsOf(unit backends.Unit) (paths []string) {
	for _, file := range unit.Files {
		paths = append(paths, file.Path)
	}
	slices.Sort(paths)
	return paths
}

var (
	armed   = backends.State{Loaded: true, Armed: true}
	running = backends.State{Loaded: true, Armed: true, Running: true}
)

func passesItsChecks(s suite, job backends.Job) {
	findings := s.backend.Check(s.Context(), []backends.Job{job})
	notPassed := func(f backends.Finding) bool { return f.Status != backends.Pass }
	if len(findings) == 0 || slices.ContainsFunc(findings, notPassed) {
		s.Errorf("findings are %+v", findings)
	}
}

func installsAndRemoves(s suite, job backends.Job) {
	s.want(backendtest.Render(s, s.backend, job), backends.State{})
	unit := s.install(job)
	s.want(unit, armed)
	s.activate(unit, armed)
	s.want(unit, armed)
	if diff := cmp.Diff(pathsOf(unit), s.listed(job.Ref)); diff != "" {
		s.Errorf("listed files (-want +got):\n%s", diff)
	}
	s.removeFiles(unit)
	for range 2 {
		s.activate(unit, backends.State{})
		s.want(unit, backends.State{})
	}
	s.must(s.backend.Stop(s.Context(), job.Ref))
	if paths, starts := s.listed(job.Ref), s.starts(job); len(paths)+len(starts) > 0 {
		s.Errorf("still listed: %v; started: %v", paths, starts)
	}
}

func holdsAJobWithoutWakeups(s suite, job backends.Job) {
	s.removeFiles(s.install(job))
	job.Wakeups = backends.Wakeups{}
	s.want(s.install(job), armed)
	s.kick(job, 1)
}

func installsDisabledJobs(s suite, job backends.Job) {
	s.removeFiles(s.install(job))
	job.Enabled = false
	s.want(s.install(job), backends.State{Loaded: true})
	s.kick(job, 1)
}

func restoresAnyState(s suite, job backends.Job) {
	unit := s.install(job)
	s.activate(unit, backends.State{Loaded: true})
	off := backendtest.Observe(s, s.backend, unit)
	onePlatformFault := len(off.Faults) == 1 && off.Faults[0].Kind == backends.FaultPlatform
	disarmed := off.Loaded && !off.Armed
	if !disarmed || !onePlatformFault {
		s.Fatalf("a job that was switched off is %+v", off)
	}
	s.activate(unit, armed)
	s.want(unit, armed)
	s.activate(unit, off)
	s.want(unit, off)
}

func kicksOnceAndStops(s suite, job backends.Job) {
	unit := s.install(job)
	s.kick(job, 1)
	s.kick(job, 1)
	s.want(unit, running)
	s.wantOneLiveRun(job)
	for range 2 {
		s.must(s.backend.Stop(s.Context(), job.Ref))
		s.want(unit, armed)
	}
	s.kick(job, 2)
	if s.backend.StartedByHand(s.Context(), job.Ref) {
		s.Error("the test takes itself for a runner")
	}
}

func updatesDuringARun(s suite, job backends.Job) {
	s.install(job)
	s.kick(job, 1)
	job.Wakeups = leapDay("1")
	unit := s.install(job)
	s.wantOneLiveRun(job)
	s.removeFiles(unit)
	s.activate(unit, backends.State{})
	s.wantOneLiveRun(job)
}

func leavesADaemonRunning(s suite, job backends.Job) {
	job = daemon(job)
	s.install(job)
	s.kick(job, 1)
	job.Description = "Now with a description"
	unit := s.install(job)
	s.want(unit, running)
	s.wantOneLiveRun(job)
	s.must(s.backend.Stop(s.Context(), job.Ref))
	s.want(unit, armed)
}

func passesArgumentsUnchanged(s suite, job backends.Job) {
	dir := filepath.Join(s.TempDir(), `a $c 'd' \é 100%`)
	s.must(os.Mkdir(dir, 0o755))
	program := filepath.Join(dir, "print")
	const script = "#!/bin/sh\nprintf '[%s]' \"$@\" >\"$0.tmp\" && mv \"$0.tmp\" \"$0.out\"\n"
	s.must(os.WriteFile(program+".new", []byte(script), 0o755))
	// Run a copy: a file that this process wrote may still be busy.
	_, err := backendtest.Exec(s.Context(), "cp", program+".new", program)
	s.must(err)
	args := []string{
		"", "two words", `"quoted"`, `back\slash\`, `\"`, "trailing space\\ \\",
		"100%n", "$HOME", "${HOME}", ";", "<&>", "日本語 ü",
	}
	if s.rig.Name != "schtasks" {
		args = append(args, "two\nlines", "%i%%")
	}
	job.Command = append([]string{program}, args...)
	job.Description = "ends\nin %h <b> 日本 \\"
	unit := s.install(job)
	s.want(unit, armed)
	s.must(s.backend.Kick(s.Context(), job.Ref))
	var got []byte
	testwait.Until(s, "the program has run", func() bool {
		got, _ = os.ReadFile(program + ".out")
		return got != nil
	})
	if want := "[" + strings.Join(args, "][") + "]"; strings.TrimSuffix(string(got), "[--detach]") != want {
		s.Errorf("the program got\n%s\nwant\n%s", got, want)
	}

	job.Command = []string{"/bin/other", "run"}
	other := backendtest.Render(s, s.backend, job)
	before, after := s.backend.Starts(unit.Files[0].Content), s.backend.Starts(other.Files[0].Content)
	showsChange := len(after) > 0 && !slices.Equal(before, after)
	if !showsChange || s.backend.Starts([]byte("rubbish")) != nil {
		s.Errorf("Starts gives %q and %q", before, after)
	}
}

func answersFromTheDisk(s suite, job backends.Job) {
	config := s.rig.Config
	config.Root, config.Exec = s.TempDir(), nil
	offline := s.rig.New(config)
	written, absent := backendtest.Render(s, offline, job), backendtest.Render(s, offline, s.job("absent"))
	backendtest.Write(s, config.Root, written)
	states, err := offline.Observe(s.Context(), []backends.Unit{written, absent})
	if !errors.Is(err, backends.ErrUnreachable) || !cmp.Equal(states, []backends.State{armed, {}}) {
		s.Errorf("Observe gives %+v, %v", states, err)
	}
	units, err := offline.List(s.Context())
	listsWritten := len(units) == 1 && slices.Equal(pathsOf(units[0]), pathsOf(written))
	if err != nil || !listsWritten {
		s.Errorf("List gives %+v, %v", units, err)
	}
	if err := offline.Kick(s.Context(), job.Ref); !errors.Is(err, backends.ErrUnreachable) {
		s.Errorf("Kick gives %v", err)
	}
}

// reportsEveryRefusal fails each call of an Activate in turn.
func reportsEveryRefusal(s suite, job backends.Job) {
	unit := s.install(job)
	for failing := 1; ; failing++ {
		calls, config := 0, s.rig.Config
		config.Exec = func(ctx context.Context, argv ...string) ([]byte, error) {
			calls++
			if calls == failing {
				return nil, &backends.CommandError{Argv: argv, Status: 1, Stderr: "no"}
			}
			return s.rig.Config.Exec(ctx, argv...)
		}
		err := s.rig.New(config).Activate(s.Context(), []backends.Target{{Unit: unit, State: armed}})
		if calls < failing {
			s.must(err)
			return
		}
		if refusal, ok := errors.AsType[*backends.CommandError](err); !ok || refusal.Stderr != "no" {
			s.Errorf("with call %d refused, Activate gives %v", failing, err)
		}
		s.activate(unit, armed)
		s.want(unit, armed)
	}
}

func comesBackUnlessEphemeral(s suite, job backends.Job) {
	persistent, ephemeral := daemon(s.job("persistent")), daemon(s.job("ephemeral"))
	ephemeral.Ephemeral = true
	timed, persistentUnit, ephemeralUnit := s.install(job), s.install(persistent), s.install(ephemeral)
	s.kick(persistent, 1)
	s.kick(ephemeral, 1)
	s.rig.Reboot()
	testwait.Until(s, "the daemon is back", func() bool { return len(s.starts(persistent)) == 2 })
	s.want(timed, armed)
	s.want(persistentUnit, running)
	if backendtest.Observe(s, s.backend, ephemeralUnit).Running || len(s.starts(ephemeral)) != 1 {
		s.Error("the ephemeral daemon came back")
	}
}
