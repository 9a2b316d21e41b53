//go:build unix

package power

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"
)

// holdThrough starts a program that holds off sleep for as long as the command in its last
// argument lives. That command is cat, which ends with its pipe, and so with this process.
func holdThrough(ctx context.Context, program string, args ...string) (release func(), _ error) {
	const patience = 10 * time.Second
	var complaint strings.Builder
	cmd := exec.Command(program, append(args, "cat")...)
	cmd.Stderr, cmd.WaitDelay = &complaint, time.Second
	input, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	if err := cmp.Or(inputErr, outputErr, cmd.Start()); err != nil {
		return func() {}, err
	}
	release = func() {
		_ = input.Close()
		overdue := time.AfterFunc(time.Second, func() { _ = cmd.Process.Kill() })
		_ = cmd.Wait() // however it ends, it has let go
		overdue.Stop()
	}

	// An echo shows that cat runs, and so that the hold is in place.
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = output.Close() })()
	_, _ = io.WriteString(input, "\n")
	if _, err := output.Read(make([]byte, 1)); err == nil {
		return release, nil
	}
	release()
	return func() {}, fmt.Errorf("%s: %s", program, cmp.Or(strings.TrimSpace(complaint.String()), "no answer"))
}
