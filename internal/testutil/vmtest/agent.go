package vmtest

import (
	"bufio"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

// Result is how a command in the guest ended.
type Result struct {
	Status         int
	Stdout, Stderr string
}

// agent is this end of a serial line with guest/agent.sh at the other.
type agent struct {
	line   net.Conn
	reader *bufio.Reader
	// sent numbers the commands, so that a late answer is not taken for the next one's.
	sent int
	// ready is whether the other end is known to be listening.
	ready bool
}

func newAgent(line net.Conn) *agent { return &agent{line: line, reader: bufio.NewReader(line)} }

// awaitStart returns when the other end has started anew.
func (a *agent) awaitStart() error {
	_, err := a.await("ready")
	a.ready = err == nil
	return err
}

// await returns the rest of the next line that starts with prefix.
func (a *agent) await(prefix string) (string, error) {
	_ = a.line.SetReadDeadline(time.Now().Add(testwait.Timeout))
	for {
		line, err := a.reader.ReadString('\n')
		if err != nil {
			return "", fmt.Errorf("waiting for the guest to say %q: %w", prefix, err)
		}
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			return strings.TrimRight(rest, "\r\n"), nil
		}
	}
}

// send starts a command, and does not wait for it.
func (a *agent) send(argv ...string) error {
	if !a.ready {
		return errors.New("nothing in the guest takes commands for that account: boot, wake or log in first")
	}
	var words []string
	for _, word := range argv {
		words = append(words, "'"+strings.ReplaceAll(word, "'", `'\''`)+"'")
	}
	command := "cd " + WorkDir + " 2>/dev/null; " + strings.Join(words, " ")
	a.sent++
	_, err := fmt.Fprintln(a.line, a.sent, base64.StdEncoding.EncodeToString([]byte(command)))
	return err
}

func (a *agent) run(argv ...string) (Result, error) {
	if err := a.send(argv...); err != nil {
		return Result{}, err
	}
	answer, err := a.await(fmt.Sprintf("done %d ", a.sent))
	if err != nil {
		return Result{}, err
	}
	return parseResult(answer)
}

// check is run for a command that must succeed.
func (a *agent) check(argv ...string) error {
	result, err := a.run(argv...)
	if err == nil && result.Status != 0 {
		err = fmt.Errorf("%q exited with status %d: %s", argv, result.Status, result.Stderr)
	}
	return err
}

// quit has the other end exit.
func (a *agent) quit() error {
	a.ready = false
	_, err := fmt.Fprintln(a.line, "quit")
	return err
}

func parseResult(answer string) (Result, error) {
	fields := strings.Split(answer, " ")
	if len(fields) != 3 {
		return Result{}, fmt.Errorf("the guest's answer is garbled: %q", answer)
	}
	status, statusErr := strconv.Atoi(fields[0])
	stdout, stdoutErr := base64.StdEncoding.DecodeString(fields[1])
	stderr, stderrErr := base64.StdEncoding.DecodeString(fields[2])
	result := Result{Status: status, Stdout: string(stdout), Stderr: string(stderr)}
	return result, errors.Join(statusErr, stdoutErr, stderrErr)
}
