package queue

import (
	"context"
	"sync"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/host/hostzone"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Host is the machine under a [Queue]: this one, or a simulation.
type Host struct {
	Disk  store.Disk
	Store *store.Store
	Clock Clock
	Files Files
	// StopAbandoned ends the processes that a dead runner has left.
	StopAbandoned func(*job.File, store.Trace)
}

// Clock is a host's time, and its luck.
type Clock interface {
	Now() policy.Instant
	// Zone returns the zone that the scheduler follows.
	Zone() *time.Location
	// Startup returns the present boot, or login for user scope. Only a process
	// that the scheduler started can tell.
	Startup(backends.Scope) process.Startup
	// Sleep is [backoff.Sleep].
	Sleep(context.Context, time.Duration) bool
	// Random is a [policy.Random].
	Random(limit time.Duration) time.Duration
}

// ThisHost returns the real machine.
func ThisHost(state statedir.State) Host {
	return Host{
		Disk: store.OSDisk{}, Store: store.At(state.RunsDB()), Clock: realClock{}, Files: &realFiles{},
		StopAbandoned: stopAbandoned,
	}
}

func stopAbandoned(f *job.File, trace store.Trace) {
	if trace.Ended == nil && trace.Tree.PID != 0 {
		process.StopAbandoned(trace.Tree, execute.TreeOptions(&f.Service))
		execute.RemoveScratch(f, trace.Scratch)
	}
}

type realClock struct{}

var bootID = sync.OnceValue(func() string { return process.LastBoot().ID })

// Now has no monotonic reading in its wall time, which would stand still while the machine sleeps.
func (realClock) Now() policy.Instant {
	return policy.Instant{Wall: time.Now().Round(0), Boot: bootID(), Uptime: process.Uptime()}
}

func (realClock) Zone() *time.Location { return hostzone.Current() }

// Startup is read each time, since its time follows the wall clock.
func (realClock) Startup(scope backends.Scope) process.Startup {
	if scope == backends.User {
		return process.LastLogin()
	}
	return process.LastBoot()
}

func (realClock) Sleep(ctx context.Context, d time.Duration) bool { return backoff.Sleep(ctx, d) }

func (realClock) Random(limit time.Duration) time.Duration { return execute.Random(limit) }
