// Package cli is svcplan's command line.
//
// Start with [Main]. Each command has a file of its own, in which it parses its
// flags, calls one operation, and returns the result for package view to show.
package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
)

// app is one invocation of svcplan.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	// checkedOut is how all text gets to stdout.
	checkedOut checkedWriter
	// spool carries the text for both once [app.neverBlock] has made these pages.
	spool                  spool
	spooledOut, spooledErr *view.Page

	// The flags that every command takes.
	files, vars, varFiles, facts []string
	project                      string
	target                       machine.Options
	json, verbose                bool

	// isReview means that the command reads the configuration alone, so a host block may stand for the machine.
	isReview   bool
	warnedOfTZ bool

	result view.Result
	// exit is the status of a command that did not fail: 2 for "there are
	// differences", 1 for a check that found trouble.
	exit int
}

const exitDifferences = 2

// Main runs svcplan with args and returns its exit status.
func Main(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	started := time.Now()
	ctx, stop := untilInterrupted(args)
	defer stop()

	a := &app{stdin: stdin, stdout: stdout, stderr: stderr, checkedOut: checkedWriter{out: stdout}}
	defer a.spool.flush()
	root := a.root()
	root.SetArgs(args)
	var failure *view.Failure
	if err := root.ExecuteContext(ctx); err != nil {
		failure = view.FailureOf(err)
		a.exit = failure.Code.ExitStatus()
		a.json = a.json || asksForJSON(args) // a bad flag ends the parsing early
		a.annotate(failure.Diagnostics)
	}

	unwritten := a.print(failure, time.Since(started))
	if failure != nil && (!a.json || unwritten != nil) {
		failure.Text(a.errors())
	}
	if unwritten != nil {
		view.FailureOf(unwritten).Text(a.errors())
		if failure == nil {
			return 1 // also in place of a 2, which would pass for an answer
		}
	}
	return a.exit
}

// print writes the result, and returns an error if any of the command's output was lost.
func (a *app) print(failure *view.Failure, elapsed time.Duration) (err error) {
	switch hasOutput := a.result != nil || failure != nil; {
	case a.json && hasOutput:
		if err = view.JSON(a.spool.before(&a.checkedOut), a.result, failure, elapsed); isClosedPipe(err) {
			err = nil
		}
	case a.result != nil:
		a.result.Text(a.output())
	}
	if a.spool.grace == 0 { // a runner prints nothing there, and must not wait twice
		a.spool.flush()
	}
	return cmp.Or(a.checkedOut.failure(), err)
}

func asksForJSON(args []string) bool {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	spellings := []string{"--json", "-J", "--robot"}
	return slices.ContainsFunc(args, func(arg string) bool { return slices.Contains(spellings, arg) })
}

// operation is the body of a command. It may return a result with its error,
// and returns none if it wrote to stdout itself.
type operation func(ctx context.Context, args []string) (view.Result, error)

// runs adapts an operation to cobra's RunE.
func (a *app) runs(op operation) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) (err error) {
		a.result, err = op(cmd.Context(), args)
		if _, explained := errors.AsType[*problem.Error](err); !explained && errors.Is(err, context.Canceled) {
			return problem.New(problem.Service, "interrupted")
		}
		return err
	}
}

// warn prints a warning on stderr.
func (a *app) warn(text string) { view.Warning(a.errors(), text) }

// tracer returns what prints the scheduler's calls on stderr, one at a time.
func (a *app) tracer() func(machine.Call) {
	var mu sync.Mutex
	return func(call machine.Call) {
		mu.Lock()
		defer mu.Unlock()
		view.Call(a.errors(), call)
	}
}

// report prints warnings about a configuration on stderr.
func (a *app) report(warnings lang.Diagnostics) {
	view.Diagnostics(a.errors(), warnings)
	a.annotate(warnings)
}

func (a *app) annotate(diagnostics lang.Diagnostics) {
	if os.Getenv("GITHUB_ACTIONS") == "true" {
		view.Annotations(a.errors(), inWorkspace(diagnostics))
	}
}
