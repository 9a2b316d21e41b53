//go:build boot

package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
	"github.com/svcplan/svcplan/internal/testutil/vmtest"
)

// TestBoot runs each script on a virtual machine of its own, one after another. Start it with .ci/boot.
func TestBoot(t *testing.T) {
	image := vmtest.Image(os.Getenv("SVCPLAN_BOOT_IMAGE"))
	version, err := image.SystemdVersion()
	if err != nil {
		t.Fatalf("SVCPLAN_BOOT_IMAGE names no image; run .ci/boot, which builds one: %v", err)
	}
	program := cmp.Or(os.Getenv("SVCPLAN_BOOT_PROGRAM"), filepath.Join(os.Getenv(binVariable), "svcplan"))
	scripts, err := filepath.Glob("testdata/boot/*.txtar")
	if err != nil {
		t.Fatal(err)
	}
	for _, script := range scripts {
		t.Run(strings.TrimSuffix(filepath.Base(script), ".txtar"), func(t *testing.T) {
			var g guest
			t.Cleanup(func() { g.close(t) })
			testscript.Run(t, testscript.Params{
				Files:               []string{script},
				Cmds:                g.commands(),
				RequireExplicitExec: true,
				RequireUniqueNames:  true,
				Condition:           func(name string) (bool, error) { return hasSystemd(version, name) },
				Setup: func(env *testscript.Env) (err error) {
					g.machine, err = vmtest.New(image, env.WorkDir, program)
					return err
				},
			})
		})
	}
}

// hasSystemd answers a condition such as [systemd:254], which holds from that version on.
func hasSystemd(version int, condition string) (bool, error) {
	number, ok := strings.CutPrefix(condition, "systemd:")
	if !ok {
		return false, fmt.Errorf("unknown condition %q", condition)
	}
	least, err := strconv.Atoi(number)
	return version >= least, err
}

// guest gives a script the commands that drive its machine.
type guest struct{ machine *vmtest.Machine }

type scriptCommand = func(ts *testscript.TestScript, neg bool, args []string)

func (g *guest) commands() map[string]scriptCommand {
	return map[string]scriptCommand{
		"asroot":     g.runAs("asroot"),
		"asuser":     g.runAs("asuser"),
		"booted":     g.booted,
		"eventually": g.eventually,
		"idle":       g.idle,
		"jsonis":     jsonIs,
		"login":      g.does((*vmtest.Machine).Login),
		"logout":     g.does((*vmtest.Machine).Logout),
		"powercut":   g.does((*vmtest.Machine).CutPower),
		"poweroff":   g.does((*vmtest.Machine).PowerOff),
		"poweron":    g.powerOn,
		"reboot":     g.does((*vmtest.Machine).Reboot),
		"softreboot": g.does((*vmtest.Machine).SoftReboot),
		"suspend":    g.suspend,
	}
}

func (g *guest) close(t *testing.T) {
	if g.machine == nil {
		return
	}
	if t.Failed() {
		t.Log(g.machine.Logs())
	}
	g.machine.Close()
}

// does makes a command of an action that takes no arguments.
func (g *guest) does(action func(*vmtest.Machine) error) scriptCommand {
	return func(ts *testscript.TestScript, neg bool, args []string) {
		if neg || len(args) > 0 {
			ts.Fatalf("usage: the command alone")
		}
		ts.Check(action(g.machine))
	}
}

// poweron TIME boots with the clock at a time like 2030-01-01T10:00:00.
func (g *guest) powerOn(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: poweron TIME")
	}
	clock, err := time.Parse(vmtest.ClockLayout, args[0])
	ts.Check(err)
	ts.Check(g.machine.PowerOn(clock))
}

// booted waits for the end of the boot, whether or not some unit failed in it.
func (g *guest) booted(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) > 0 {
		ts.Fatalf("usage: booted")
	}
	g.eventually(ts, false, []string{"-stdout", "^(running|degraded)$", "asroot", "systemctl", "is-system-running"})
}

// idle asroot|asuser PROJECT.ID... waits until that account's manager has no runner for the jobs, and
// none to start. Runs are counted after it, so that a spare one is not missed.
func (g *guest) idle(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: idle asroot|asuser PROJECT.ID...")
	}
	manager := "--system"
	if args[0] == "asuser" {
		manager = "--user"
	}
	const noneBusy = `states=$(systemctl "$0" show -p ActiveState,Job "$@") &&
		! echo "$states" | grep -E '^(Job=[1-9]|ActiveState=(de)?activ)'`
	check := []string{args[0], "sh", "-c", noneBusy, manager}
	for _, job := range args[1:] {
		check = append(check, "svcplan."+job+".service")
	}
	g.eventually(ts, false, check)
}

// suspend DURATION sleeps for so long, and wakes.
func (g *guest) suspend(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: suspend DURATION")
	}
	length, err := time.ParseDuration(args[0])
	ts.Check(err)
	ts.Check(g.machine.Suspend(length))
}

// [!] asroot|asuser PROGRAM ARG... is exec in the guest.
func (g *guest) runAs(account string) scriptCommand {
	return func(ts *testscript.TestScript, neg bool, args []string) {
		result := g.run(ts, account, args)
		show(ts, result)
		if (result.Status != 0) != neg {
			ts.Fatalf("exit status is %d", result.Status)
		}
	}
}

// eventually [! | -stdout PATTERN] asroot|asuser PROGRAM ARG...
// repeats a command until it succeeds, fails, or prints a match.
func (g *guest) eventually(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: eventually [! | -stdout PATTERN] asroot|asuser CMD...")
	}
	holds := func(r vmtest.Result) bool { return r.Status == 0 }
	switch {
	case args[0] == "!":
		holds = func(r vmtest.Result) bool { return r.Status != 0 }
		args = args[1:]
	case args[0] == "-stdout" && len(args) > 2:
		pattern, err := regexp.Compile("(?m)" + args[1])
		ts.Check(err)
		holds = func(r vmtest.Result) bool { return pattern.MatchString(r.Stdout) }
		args = args[2:]
	}
	// Asking takes the guest's one processor from what is awaited.
	poll := backoff.Policy{First: 500 * time.Millisecond, Factor: 1.2, Max: 3 * time.Second}
	var result vmtest.Result
	held := poll.Until(testwait.Timeout, func() bool {
		result = g.run(ts, args[0], args[1:])
		return holds(result)
	})
	show(ts, result)
	if !held {
		ts.Fatalf("gave up after %s; the last exit status was %d", testwait.Timeout, result.Status)
	}
}

func (g *guest) run(ts *testscript.TestScript, account string, argv []string) vmtest.Result {
	run := map[string]func(...string) (vmtest.Result, error){
		"asroot": g.machine.AsRoot,
		"asuser": g.machine.AsUser,
	}[account]
	if run == nil || len(argv) == 0 {
		ts.Fatalf("usage: asroot|asuser PROGRAM ARG...")
	}
	result, err := run(argv...)
	ts.Check(err)
	return result
}

// show hands a command's output to the script's stdout, stderr and jsonis.
func show(ts *testscript.TestScript, result vmtest.Result) {
	_, _ = fmt.Fprint(ts.Stdout(), result.Stdout)
	_, _ = fmt.Fprint(ts.Stderr(), result.Stderr)
}
