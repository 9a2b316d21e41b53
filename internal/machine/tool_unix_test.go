//go:build unix

package machine

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

func TestAFailureHasItsCommandStatusAndStderr(t *testing.T) {
	_, err := tool{timeout: time.Minute}.run(t.Context(), "sh", "-c", "echo no >&2; exit 5")
	if want := "`sh -c echo no >&2; exit 5` exited with status 5: no"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestAMissingToolIsUnreachable(t *testing.T) {
	_, err := tool{timeout: time.Minute}.run(t.Context(), "no-such-scheduler")
	if !errors.Is(err, backends.ErrUnreachable) {
		t.Errorf("got %v", err)
	}
}

func TestACallThatHangsEndsWithItsChildren(t *testing.T) {
	// The pipe is at its end only when no process has it open any more.
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	pipe, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()

	_, err = tool{timeout: 300 * time.Millisecond}.run(t.Context(), "sh", "-c", `sleep 3600 >"$0" & wait`, path)
	if failure, ok := errors.AsType[*backends.CommandError](err); !ok || failure.Status != -1 {
		t.Fatalf("got %v, want a timeout", err)
	}
	_ = pipe.SetReadDeadline(time.Now().Add(testwait.Timeout))
	if _, err := io.ReadAll(pipe); err != nil {
		t.Errorf("the child lives on: %v", err)
	}
}
