package systemdtest

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/svcplan/svcplan/backends"
)

// insideVariable holds the name of the test that this process was started for.
const insideVariable = "SVCPLAN_SYSTEMDTEST"

// Run runs body beside a manager of its own, with HOME, XDG_RUNTIME_DIR and
// SVCPLAN_SCOPE set to match. It skips the test where there can be no manager.
//
// A process cannot change its namespaces, so the test binary is started again
// for this one test. Whatever the test does before Run therefore happens twice.
func Run(t *testing.T, scope backends.Scope, body func(t *testing.T)) {
	t.Helper()
	if os.Getenv(insideVariable) == t.Name() {
		body(t)
		return
	}
	m := New(t, scope)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := m.Command(t.Context(), self, innerArgs(t.Name())...)
	cmd.Env = append(cmd.Env, insideVariable+"="+t.Name())
	out, err := cmd.CombinedOutput()
	report(t, out, err)
}

// New starts a manager that ends with the test, or skips the test.
func New(t *testing.T, scope backends.Scope) *Manager {
	t.Helper()
	m, err := Start(Options{Scope: scope})
	if errors.Is(err, ErrUnavailable) {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := m.Close(); err != nil {
			t.Error(err)
		}
	})
	return m
}

// innerArgs selects the named test, and passes on the flags that shape it.
func innerArgs(name string) []string {
	levels := strings.Split(name, "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	var args []string
	flag.Visit(func(f *flag.Flag) {
		if asked := strings.Split(f.Value.String(), "/"); f.Name == "test.run" && len(asked) > len(levels) {
			levels = append(levels, asked[len(levels):]...)
		}
		passedOn := !strings.HasPrefix(f.Name, "test.") || f.Name == "test.short" || f.Name == "test.timeout"
		if passedOn {
			args = append(args, "-"+f.Name+"="+f.Value.String())
		}
	})
	return append(args, "-test.v", "-test.run="+strings.Join(levels, "/"))
}

func report(t *testing.T, out []byte, err error) {
	t.Helper()
	// The bars keep tools that read test output from taking it for our own.
	quoted := "\n| " + strings.ReplaceAll(strings.TrimSpace(string(out)), "\n", "\n| ")
	switch {
	case err != nil:
		t.Fatalf("beside systemd: %v%s", err, quoted)
	case bytes.Contains(out, []byte("--- SKIP: ")):
		t.Skip(quoted)
	case !bytes.Contains(out, []byte("--- PASS: "+t.Name()+" ")):
		t.Fatalf("the test did not run beside systemd:%s", quoted)
	default:
		t.Log(quoted)
	}
}

// Reboot ends the manager and its units and waits for a new one, which knows
// only what is on disk. It works within [Run], in user scope.
func Reboot() error {
	if os.Getenv(insideVariable) == "" || os.Getenv("SVCPLAN_SCOPE") != string(backends.User) {
		return errors.New("only a throwaway user manager can be rebooted")
	}
	before, _ := os.ReadFile("/run/boots")
	_ = exec.Command("systemctl", "--user", "exit").Run() // it may be gone before it answers
	return poll(func() (bool, error) {
		now, _ := os.ReadFile("/run/boots")
		if len(now) <= len(before) {
			return false, nil
		}
		err := exec.Command("systemctl", "--user", "is-active", "default.target").Run()
		return err == nil, nil
	})
}
