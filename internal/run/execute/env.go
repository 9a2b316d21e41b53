// Package execute carries out one run of a service: its environment, secrets
// and conditions, its attempts and stages, and the checks that watch it.
//
// Start with [Prepare], then [Env.CheckConditions] and [Env.Run]. Nothing here
// records anything or knows of other runs, so `svcplan try` gets exactly what
// the scheduler's runs get.
package execute

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/mounts"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/schema"
)

// Source is where a job's environment and captured secrets come from.
type Source struct {
	// Environ is the scheduler's environment, of which the job gets a few variables.
	Environ []string
	// FromEnv returns the value of a from_env secret.
	FromEnv func(name string, secret schema.Secret) (string, error)
	// Log takes the remarks that belong to no run.
	Log logs.Sink
}

// Env is what one run's commands start with: a user, variables and secrets.
type Env struct {
	file    *job.File
	svc     *schema.Service
	source  Source
	user    *account.User
	vars    variables
	secrets map[string]string
	masks   *logs.Secrets
	// inputs has what was found in each env file and secret file.
	inputs map[string]string
	// warnings are for the log of its run.
	warnings []string
	// err is why the Env is incomplete. It fails the run.
	err error
}

// Prepare reads the service's env files and secrets. What cannot be read fails
// the run rather than this call, so that the failure is recorded and notified.
func Prepare(ctx context.Context, f *job.File, source Source) *Env {
	e := &Env{file: f, svc: &f.Service, source: source, secrets: map[string]string{}, inputs: map[string]string{}}
	if e.user, e.err = f.User(); e.err != nil {
		return e
	}
	e.err = cmp.Or(e.buildEnvironment(), e.readSecrets(ctx))
	return e
}

// Clone returns a copy that is safe to use during [Env.Run], which can change e.
func (e *Env) Clone() *Env { return new(*e) }

// Mask returns text without the service's secrets.
func (e *Env) Mask(text string) string { return e.masks.Mask(text) }

// lacksUser reports whether the job's account could not be found.
func (e *Env) lacksUser() bool { return e.vars == nil }

func (e *Env) dir() string { return cmp.Or(e.svc.WorkingDir, e.file.Home) }

// checkMounted keeps a job from succeeding in an empty mount point.
func (e *Env) checkMounted() error {
	for _, dir := range e.file.WorkFolders() {
		if point := mounts.Missing(dir); point != "" {
			const format = "working folder %s: %s is not mounted; mount it, or mark it noauto in /etc/fstab"
			return fmt.Errorf(format, dir, point)
		}
	}
	return nil
}

func (e *Env) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(e.dir(), path)
}

// command returns c with the arguments, and with extra added to the environment.
func (e *Env) command(c schema.Command, args []string, extra ...string) process.Command {
	cmd := process.Command{Argv: slices.Concat(c.Argv, args)}
	if len(c.Argv) == 0 {
		cmd = process.Script(e.svc.Shell, c.Script, args)
	}
	env := maps.Clone(e.vars)
	for _, pair := range slices.Concat(cmd.Env, extra) {
		name, value, _ := strings.Cut(pair, "=")
		env.set(name, value)
	}
	cmd.Dir = e.dir()
	cmd.Env = env.list()
	cmd.Path = e.file.Path
	if _, isSet := env[canonical("PATH")]; isSet {
		cmd.Path = filepath.SplitList(env.get("PATH"))
	}
	return cmd
}

// Helper is a short command beside the job: a check, or a notification.
type Helper struct {
	Command schema.Command
	Env     []string
	Stdin   io.Reader
	Timeout time.Duration
	// NeedsNoFolder has it start in the root if the working folder cannot be entered, since
	// that may be the very thing which it is to test or report.
	NeedsNoFolder bool

	dir string
	// secret takes the standard output of a helper that prints one.
	secret io.Writer
}

// helperTimeout is for helpers that the configuration gives no limit.
const helperTimeout = time.Minute

// Call runs a helper as the job's user, with its environment. If it fails, the error has the
// last line that it printed, masked.
func (e *Env) Call(ctx context.Context, h Helper) error {
	if e.lacksUser() {
		return e.err // never as root in place of a user that is missing
	}
	limit := cmp.Or(h.Timeout, helperTimeout)
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	tree := process.NewTree(process.Options{User: e.user, StopTimeout: time.Second, Umask: umaskOf(e.svc)})
	defer e.release(tree, logs.NewStream(e.source.Log, "-", e.masks), "a check or a notification")

	output := logs.NewStream(func([]logs.Line) {}, "", e.masks)
	cmd := e.command(h.Command, nil, h.Env...)
	cmd.Dir = cmp.Or(h.dir, cmd.Dir)
	if h.NeedsNoFolder && process.CheckFolder(e.user, cmd.Dir) != nil {
		cmd.Dir = string(filepath.Separator)
	}
	cmd.Stdin, cmd.Output = h.Stdin, output
	if h.secret != nil {
		cmd.Output, cmd.Errors = h.secret, output
	}
	exit, err := tree.Run(ctx, cmd)
	last := output.Close()
	switch {
	case err != nil:
		return notRun{err}
	case exit.Stopped:
		return fmt.Errorf("no answer within %s", limit)
	case exit.Code == 0:
		return nil
	case len(last) == 0 || h.secret != nil: // a value that is unknown cannot be masked
		return fmt.Errorf("%s", exit)
	}
	err = fmt.Errorf("%s: %s", exit, last[len(last)-1])
	// A shell says why. The same status in silence is an answer: dash's `command -v` gives it.
	if slices.Contains(notRunStatuses, exit.Code) {
		return notRun{err}
	}
	return err
}

// notRun is the error of a helper whose program was not found, or could not be executed.
type notRun struct{ error }

func (e notRun) Unwrap() error { return e.error }

// notRunStatuses are how sh and cmd.exe exit for such a program.
var notRunStatuses = []int{126, 127, 9009}

// limitedBuffer is a buffer that keeps only the first maxSecret bytes and one more.
type limitedBuffer struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (l *limitedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.data.Write(p[:min(len(p), maxSecret+1-l.data.Len())])
	return len(p), nil
}

func (l *limitedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.data.String()
}
