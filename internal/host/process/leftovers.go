package process

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"
)

// Grace is how long the processes that a command leaves behind get to finish.
// Mailers, for one, return at once and deliver from a child.
const Grace = 10 * time.Second

const (
	// hurriedGrace is all that they get from a process that has itself been told to stop.
	hurriedGrace = time.Second
	// maxReleased bounds the trees that a process which never exits keeps alive.
	maxReleased = 32
)

// leftover is a tree whose commands have ended, and some of whose processes have not.
type leftover struct {
	tree   *Tree
	since  time.Time
	ending func(names string)
}

// released holds the leftovers of this process, oldest first.
var released struct {
	sync.Mutex
	list []leftover
}

// Finish gives the tree's processes the grace, or less if ctx ends. If some are
// left by then, it calls ending with their names and stops them.
func (t *Tree) Finish(ctx context.Context, grace time.Duration, ending func(names string)) {
	deadline := time.Now().Add(grace)
	for range exitPoll.Tries(ctx) {
		if t.isEmpty() {
			return
		} else if time.Now().After(deadline) {
			break
		}
	}
	if exitPoll.Until(min(hurriedGrace, time.Until(deadline)), t.isEmpty) {
		return
	}
	ending(t.Left())
	t.Stop()
}

// Left describes the processes that the tree's commands have left, or is "".
func (t *Tree) Left() string { return strings.Join(t.names(), ", ") }

func (t *Tree) isEmpty() bool { return len(t.names()) == 0 }

// Release closes the tree, but lets what is left of it run on until [EndLeftovers]:
// a later command may be using an agent that this one has started. ending is as for [Tree.Finish].
func (t *Tree) Release(ending func(names string)) {
	t.released = true
	if t.isEmpty() {
		t.Close()
		return
	}
	t.options.StopTimeout = hurriedGrace

	released.Lock()
	defer released.Unlock()
	forgetFinished()
	released.list = append(released.list, leftover{tree: t, since: time.Now(), ending: ending})
	if oldest := released.list[0]; len(released.list) > maxReleased && !oldest.inGrace() {
		released.list = released.list[1:]
		oldest.end(context.Background())
	}
}

// Lingering reports whether the leftovers of a released tree are still within their [Grace].
func Lingering() bool {
	released.Lock()
	defer released.Unlock()
	forgetFinished()
	return slices.ContainsFunc(released.list, leftover.inGrace)
}

// EndLeftovers finishes the released trees. Call it before exiting, when the
// scheduler would kill them without a word.
func EndLeftovers(ctx context.Context) {
	released.Lock()
	defer released.Unlock()
	var ending sync.WaitGroup
	for _, l := range released.list {
		ending.Go(func() { l.end(ctx) })
	}
	ending.Wait()
	released.list = nil
}

func forgetFinished() {
	released.list = slices.DeleteFunc(released.list, func(l leftover) bool {
		finished := l.tree.isEmpty()
		if finished {
			l.tree.Close()
		}
		return finished
	})
}

func (l leftover) inGrace() bool { return time.Since(l.since) < Grace }

func (l leftover) end(ctx context.Context) {
	l.tree.Finish(ctx, Grace-time.Since(l.since), l.ending)
	l.tree.Close()
}
