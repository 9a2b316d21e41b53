package schtasks

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// Results, as HRESULTs. Without /hresult, missing and forbidden both exit with 1.
const (
	noSuchTask   = 0x80070002
	noSuchFolder = 0x80070003
	taskRunning  = 0x00041301
	neverRan     = 0x00041303
	taskQueued   = 0x00041325
	// startIgnored replaces taskRunning when a trigger fires during a run.
	startIgnored = 0x800710e0
)

func (b *backend) schtasks(ctx context.Context, args ...string) ([]byte, error) {
	if b.Exec == nil {
		return nil, backends.ErrUnreachable
	}
	out, err := b.Exec(ctx, append([]string{"schtasks"}, args...)...)
	if refusal, ok := errors.AsType[*backends.CommandError](err); ok {
		refusal.Stderr = decodeText([]byte(refusal.Stderr))
	}
	return out, err
}

// query asks about one task. The answer is nil if there is no such task.
func (b *backend) query(ctx context.Context, ref backends.Ref, format ...string) ([]byte, error) {
	args := slices.Concat([]string{"/query", "/tn", b.taskName(ref)}, format, []string{"/hresult"})
	out, err := b.schtasks(ctx, args...)
	if refusal, ok := errors.AsType[*backends.CommandError](err); ok {
		if result := uint32(refusal.Status); result == noSuchTask || result == noSuchFolder {
			return nil, nil
		}
	}
	return out, err
}

// registered returns the scheduler's copy of a task, or nil.
func (b *backend) registered(ctx context.Context, ref backends.Ref) (*node, error) {
	out, err := b.query(ctx, ref, "/xml")
	if err != nil || out == nil {
		return nil, err
	}
	task, err := parse(out)
	if err != nil {
		return nil, fmt.Errorf("reading the task %s: %w", b.taskName(ref), err)
	}
	return task, nil
}

// table returns all of the account's tasks, each with its last result.
func (b *backend) table(ctx context.Context) (map[backends.Ref]lastResult, error) {
	out, err := b.schtasks(ctx, "/query", "/fo", "csv", "/nh", "/v")
	return b.parseTable(out), err
}

func (b *backend) isRunning(ctx context.Context, ref backends.Ref) (bool, error) {
	out, err := b.query(ctx, ref, "/fo", "csv", "/nh", "/v")
	return b.parseTable(out)[ref].running(), err
}

// parseTable reads the verbose listing. That is not CSV, since it leaves quotes
// in commands unescaped; and its status column is translated, unlike the result.
func (b *backend) parseTable(out []byte) map[backends.Ref]lastResult {
	const nameColumn, resultColumn = 1, 6
	results := map[backends.Ref]lastResult{}
	for line := range strings.Lines(decodeText(out)) {
		columns := strings.Split(line, `","`)
		if len(columns) <= resultColumn {
			continue
		}
		if ref, ok := b.parseName(columns[nameColumn]); ok {
			result, _ := strconv.ParseInt(columns[resultColumn], 10, 64)
			results[ref] = lastResult(result)
		}
	}
	return results
}

// lastResult is the exit status of a task's program, or an HRESULT of the scheduler's.
type lastResult uint32

func (r lastResult) running() bool { return r == taskRunning || r == startIgnored }

func (b *backend) parseName(name string) (backends.Ref, bool) {
	parts := strings.Split(name, `\`)
	n := len(parts) - 2
	if n < 3 || parts[1] != "svcplan" {
		return backends.Ref{}, false
	}
	folder := strings.Join(parts[:n], `\`) + `\`
	ours := strings.EqualFold(folder, b.folder())
	if !ours && !isASCII(b.folder()) {
		ours = matchesLossy(b.folder(), folder)
	}
	return backends.Ref{Project: parts[n], Service: parts[n+1]}, ours
}
