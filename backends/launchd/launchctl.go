package launchd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// The exit statuses of launchctl that have a meaning here.
const (
	errNoProcess  = 3
	errCatchAll   = 5
	errInProgress = 36
	errAlready    = 37
	errNoDomain   = 112
	errNotLoaded  = 113
	errNoDesktop  = 125
)

func (b *backend) launchctl(ctx context.Context, args ...string) (string, error) {
	if b.Exec == nil {
		return "", backends.ErrUnreachable
	}
	out, err := b.Exec(ctx, append([]string{"launchctl"}, args...)...)
	if exitedWith(err, errNoDomain, errNoDesktop) {
		err = fmt.Errorf("%w, because %s has no desktop session: %w", backends.ErrUnreachable, b.User, err)
	}
	return string(out), err
}

func exitedWith(err error, statuses ...int) bool {
	refusal, ok := errors.AsType[*backends.CommandError](err)
	return ok && slices.Contains(statuses, refusal.Status)
}

// report is what `launchctl print` says of a job. Apple calls the format
// unstable, so whether the job is loaded is taken from the exit status.
type report struct {
	loaded bool
	text   string
}

func (b *backend) print(ctx context.Context, ref backends.Ref) (report, error) {
	out, err := b.launchctl(ctx, "print", b.target(ref))
	if exitedWith(err, errNotLoaded) {
		return report{}, nil
	}
	return report{loaded: err == nil, text: out}, err
}

// value returns a top-level value, or "". Deeper blocks repeat some names.
func (r report) value(name string) string {
	_, rest, _ := strings.Cut(r.text, "\n\t"+name+" = ")
	value, _, _ := strings.Cut(rest, "\n")
	return value
}

func (r report) number(name string) int {
	n, _ := strconv.Atoi(r.value(name))
	return n
}

func (r report) pid() int { return r.number("pid") }

// exitTimeout is how long to wait for the job's process to exit.
func (r report) exitTimeout() time.Duration {
	return max(time.Duration(r.number("exit timeout"))*time.Second, time.Minute) + 10*time.Second
}

// disabled returns the labels that `launchctl disable` or Login Items switched off.
func (b *backend) disabled(ctx context.Context) (map[string]bool, error) {
	out, err := b.launchctl(ctx, "print-disabled", b.domain())
	labels := map[string]bool{}
	for line := range strings.Lines(out) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " => ")
		// Before macOS 13 the words were true and false.
		if value == "disabled" || value == "true" {
			labels[strings.Trim(name, `"`)] = true
		}
	}
	return labels, err
}
