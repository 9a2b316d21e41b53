//go:build unix

package process

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func shell(script string, args ...string) Command {
	c := Script(nil, script, args)
	c.Env = []string{"PATH=" + os.Getenv("PATH")}
	return c
}

// startPrinting runs a script in the background, and returns the first n PIDs that it prints.
func startPrinting(ctx context.Context, t *testing.T, tree *Tree, script string, n int) (pids []int, ended chan Exit) {
	if _, err := exec.LookPath("setsid"); err != nil {
		t.Skip("there is no setsid program")
	}
	r, w := io.Pipe()
	defer r.Close()
	c := shell(script)
	c.Output = w
	ended = make(chan Exit, 1)
	go func() {
		exit, err := tree.Run(ctx, c)
		w.CloseWithError(err)
		ended <- exit
	}()
	lines := bufio.NewScanner(r)
	for len(pids) < n && lines.Scan() {
		pid, _ := strconv.Atoi(lines.Text())
		pids = append(pids, pid)
	}
	if err := lines.Err(); err != nil || len(pids) < n {
		t.Fatalf("the script printed only %v, %v", pids, err)
	}
	return pids, ended
}

func alive(pids []int) []int {
	return slices.DeleteFunc(slices.Clone(pids), func(pid int) bool {
		p, found := inspect(pid)
		return !found || p.zombie
	})
}

// escapes starts children that each drop some of the links to their tree: descent, session or tag.
const escapes = `
	child='trap "" TERM; echo $$; exec sleep 600'
	env -i setsid /bin/sh -c "$child" &
	(env -i /bin/sh -c "$child" &)
	(setsid sh -c "$child" &)
`

func TestStopEndsEveryDescendantAndNoOtherTree(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	bystander, bystanderEnded := startPrinting(t.Context(), t, NewTree(Options{}), "echo $$; exec sleep 600", 1)
	t.Cleanup(func() { <-bystanderEnded })
	pids, ended := startPrinting(ctx, t, NewTree(Options{StopTimeout: 50 * time.Millisecond}), escapes+"wait", 3)
	stop()
	if exit := <-ended; !exit.Stopped || exit.Signal != "SIGTERM" || exit.Code != 143 {
		t.Errorf("it ended as %+v", exit)
	}
	if left := alive(pids); len(left) > 0 || len(alive(bystander)) == 0 {
		t.Errorf("%v of %v are left, and of the other tree %v", left, pids, alive(bystander))
	}
}

func TestAnAbandonedTreeIsFoundFromItsTrace(t *testing.T) {
	traces := make(chan Trace, 1)
	tree := NewTree(Options{Started: func(trace Trace) { traces <- trace }})
	pids, ended := startPrinting(t.Context(), t, tree, escapes+"wait", 3)
	trace := <-traces
	StopAbandoned(Trace{Tag: "another", PID: trace.PID, Birth: "earlier"}, Options{})
	if len(alive(pids)) != 3 {
		t.Error("a process was ended for having a PID that was used before")
	}
	StopAbandoned(trace, Options{})
	<-ended
	if len(alive(pids)) > 0 {
		t.Errorf("%v are left", alive(pids))
	}
}

func TestTheStopSignalComesFirst(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	tree := NewTree(Options{StopSignal: "SIGUSR1", StopTimeout: time.Minute})
	_, ended := startPrinting(ctx, t, tree, `trap "exit 7" USR1; echo $$; while :; do sleep 0.05; done`, 1)
	stop()
	if exit := <-ended; exit.Code != 7 {
		t.Errorf("it ended as %+v", exit)
	}
}

func TestABackgroundChildDoesNotHoldUpTheRun(t *testing.T) {
	tree := NewTree(Options{})
	defer tree.Stop()
	pids, ended := startPrinting(t.Context(), t, tree, "sleep 600 & echo $!", 1)
	if exit := <-ended; exit != (Exit{}) || len(alive(pids)) != 1 {
		t.Errorf("it ended as %+v, leaving %v", exit, alive(pids))
	}
}

func TestASignalToTheWholeUnitIsAStop(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tree := NewTree(Options{})
	tree.signalDelay = time.Hour
	pids, ended := startPrinting(ctx, t, tree, "echo $$; exec sleep 600", 1)
	if err := syscall.Kill(pids[0], syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	reaped := func() bool { _, exists := inspect(pids[0]); return !exists }
	exitPoll.Until(time.Minute, reaped)
	cancel()
	if exit := <-ended; !exit.Stopped {
		t.Errorf("it ended as %+v", exit)
	}
}

func TestLookPath(t *testing.T) {
	dir := t.TempDir()
	for name, mode := range map[string]os.FileMode{"tool": 0o755, "text": 0o644} {
		if err := os.WriteFile(filepath.Join(dir, name), nil, mode); err != nil {
			t.Fatal(err)
		}
	}
	for program, want := range map[string]string{
		"tool":   dir + "/tool",
		"./tool": dir + "/tool",
		"sh":     "not found on the job's PATH",
		"./text": "is not executable",
	} {
		got, err := LookPath(program, []string{"/nowhere", dir}, dir)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", program, got, want)
		}
	}
}

func TestArgumentsStayDataForCmd(t *testing.T) {
	c := Script([]string{"cmd.exe", "/d", "/s", "/c"}, `echo "a b" & dir`, []string{"& del *"})
	want := `"cmd.exe" /d /s /c "echo "a b" & dir"`
	if c.Line != want || !slices.Equal(c.Env, []string{"SVCPLAN_ARG1=& del *"}) {
		t.Errorf("got %s with %q", c.Line, c.Env)
	}
	line, err := BatchLine(`C:\my jobs\x.bat`, []string{"plain", `"&calc`, "%PATH%", `a b\`, ""})
	want = `cmd.exe /d /e:on /v:off /s /c ""C:\my jobs\x.bat" plain """&calc" "%%cd:~,%PATH%%cd:~,%" "a b\\" """`
	if line != want || err != nil {
		t.Errorf("got %s, %v", line, err)
	}
	if _, err := BatchLine("x.bat", []string{"a\r\ncalc"}); err == nil {
		t.Error("a line break was let through")
	}
}
