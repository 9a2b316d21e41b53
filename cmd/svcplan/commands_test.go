package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// scriptCommands are the commands that scripts have besides testscript's own.
var scriptCommands = map[string]func(ts *testscript.TestScript, neg bool, args []string){
	"checked":    checked,
	"eventually": eventually,
	"fire":       fire,
	"installed":  installed,
	"jsonis":     jsonIs,
	"lasted":     lasted,
	"put":        put,
	"reboot":     reboot,
	"shiftruns":  shiftRuns,
	"status":     status,
	"swept":      swept,
}

// eventually [!] exists FILE | grep PATTERN FILE | [exec] PROGRAM ARG...
// repeats a check until it holds.
func eventually(ts *testscript.TestScript, neg bool, args []string) {
	want := len(args) == 0 || args[0] != "!"
	if !want {
		args = args[1:]
	}
	if neg || len(args) == 0 {
		ts.Fatalf("usage: eventually [!] CMD...")
	}
	var err error
	if testwait.InTime(func() bool { err = attempt(ts, args); return (err == nil) == want }) {
		return
	}
	for _, listing := range []string{"history", "queue"} { // they tell a slow run from a missing or a spare one
		_ = ts.Exec("svcplan", listing)
	}
	ts.Fatalf("gave up after %s; the last result was: %v", testwait.Timeout, err)
}

func attempt(ts *testscript.TestScript, args []string) error {
	switch {
	case args[0] == "exists" && len(args) == 2:
		_, err := os.Stat(ts.MkAbs(args[1]))
		return err
	case args[0] == "grep" && len(args) == 3 && !strings.HasPrefix(args[1], "-"):
		pattern, err := regexp.Compile("(?m)" + args[1])
		ts.Check(err)
		content, err := os.ReadFile(ts.MkAbs(args[2]))
		if err == nil && !pattern.Match(content) {
			err = fmt.Errorf("no match in:\n%s", content)
		}
		return err
	}
	return execute(ts, args)
}

// execute runs [exec] PROGRAM ARG..., and fails the script if that cannot start.
func execute(ts *testscript.TestScript, args []string) error {
	if args[0] == "exec" && len(args) > 1 {
		args = args[1:]
	}
	err := ts.Exec(args[0], args[1:]...)
	if _, ran := errors.AsType[*exec.ExitError](err); !ran {
		ts.Check(err)
	}
	return err
}

// status N [exec] PROGRAM ARG... runs a program that must exit with status N.
func status(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: status N CMD...")
	}
	got := 0
	if exit, ok := errors.AsType[*exec.ExitError](execute(ts, args[1:])); ok {
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status is %d, want %s", got, args[0])
	}
}

// jsonis FILE|stdout PATH VALUE compares one value of a JSON document. PATH is
// like data.runs.0.outcome or data.runs[0].outcome, and # is a length. A string
// is written bare, and anything else as compact JSON.
func jsonIs(ts *testscript.TestScript, neg bool, args []string) {
	if len(args) != 3 {
		ts.Fatalf("usage: jsonis FILE PATH VALUE")
	}
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0])), &value))
	for step := range strings.FieldsFuncSeq(args[1], func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
		var ok bool
		if value, ok = descend(value, step); !ok {
			ts.Fatalf("%s has no %q", args[1], step)
		}
	}
	got, isText := value.(string)
	if !isText {
		var text strings.Builder
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		ts.Check(encoder.Encode(value))
		got = strings.TrimSpace(text.String())
	}
	if (got == args[2]) == neg {
		ts.Fatalf("%s is %s", args[1], got)
	}
}

func descend(value any, step string) (child any, ok bool) {
	switch value := value.(type) {
	case map[string]any:
		if step == "#" {
			return len(value), true
		}
		child, ok = value[step]
	case []any:
		if step == "#" {
			return len(value), true
		}
		if i, err := strconv.Atoi(step); err == nil && 0 <= i && i < len(value) {
			return value[i], true
		}
	}
	return child, ok
}

// reboot replaces the script's user manager by one that starts from the disk.
func reboot(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) > 0 {
		ts.Fatalf("usage: reboot")
	}
	ts.Check(systemdtest.Reboot())
}

// swept PROJECT waits for the queue unit to end its look at every job, which a first
// apply or a reboot starts and does not wait for, and to have nothing else to do.
func swept(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: swept PROJECT")
	}
	const idle = `[ "$(systemctl --user show -P LastTriggerUSecMonotonic "$0.timer")" != 0 ] &&
		[ "$(systemctl --user show -P SubState "$0.timer" "$0.service" | xargs)" = "waiting dead" ]`
	eventually(ts, false, []string{"sh", "-c", idle, "svcplan." + args[0] + "._queue"})
}

// checked PROJECT waits for a check of the project that begins after now to end.
func checked(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: checked PROJECT")
	}
	dir := store.DirOf(statedir.Local(ts.Getenv("STATE")), queue.UnitOf(args[0]))
	// A check saves what it has seen before it has decided, so only the next shows that it has ended.
	for range 2 {
		since := time.Now()
		if !testwait.InTime(func() bool { return dir.Findings().At.After(since) }) {
			ts.Fatalf("no check has begun in %s", testwait.Timeout)
		}
	}
}

// put PATH [FILE] makes an empty file in the home folder, or an executable copy of one of the script's.
func put(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 1 || len(args) > 2 {
		ts.Fatalf("usage: put PATH [FILE]")
	}
	path, content, mode := filepath.Join(ts.Getenv("HOME"), args[0]), "", os.FileMode(0o600)
	if len(args) == 2 {
		content, mode = ts.ReadFile(args[1]), 0o755
	}
	ts.Check(os.MkdirAll(filepath.Dir(path), 0o755))
	ts.Check(os.WriteFile(path, []byte(content), mode))
}
