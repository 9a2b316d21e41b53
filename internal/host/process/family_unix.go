//go:build unix

package process

import (
	"bytes"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// entry is one row of the system's process table.
type entry struct {
	pid, parent, session int
	name                 string
	birth                string // the start time; see [Trace.Birth]
	zombie               bool
}

// family finds the members of a tree in the process table.
type family struct {
	tag     string
	leaders []Trace
	// own means that this process started the tree.
	own bool
	// onlyBound leaves out the members that the scheduler would not end with this process.
	onlyBound bool
	// known remembers members by birth, since a process whose parent dies gets another.
	known map[int]string
}

func newFamily(tag string, leaders []Trace, own bool) *family {
	return &family{tag: tag, leaders: leaders, own: own, known: map[int]string{}}
}

// stop sends the stop signal, and kills the members that outlive the stop timeout.
func (f *family) stop(options Options) {
	if reached := f.askToStop(options); reached == 0 {
		return
	}
	gone := exitPoll.Until(options.StopTimeout, func() bool { return len(f.members()) == 0 })
	if !gone {
		exitPoll.Until(killTimeout, func() bool { return f.signal(syscall.SIGKILL) == 0 })
	}
}

func (f *family) askToStop(options Options) (reached int) {
	signal := signalNamed(options.StopSignal)
	if options.OnlyMain {
		if pid, err := f.main(options.Shell); err == nil {
			// The others are listed first, since those that outlive it get another parent.
			reached = f.signal(syscall.SIGCONT)
			_ = syscall.Kill(pid, signal) // one that has just ended needs none
			return reached
		}
	}
	return f.signal(signal, syscall.SIGCONT)
}

// signal sends the signals to every member, and returns how many it reached.
func (f *family) signal(signals ...syscall.Signal) (reached int) {
	for _, pid := range f.members() {
		var err error
		for _, signal := range signals {
			err = syscall.Kill(pid, signal)
		}
		if err == nil {
			reached++
		}
	}
	return reached
}

// members returns the live members, parents first.
func (f *family) members() []int {
	table := processTable()
	sessions := f.sessions(table)
	children := map[int][]entry{}
	var found []entry
	for _, p := range table {
		switch {
		case p.pid == os.Getpid() || p.zombie:
		case f.known[p.pid] == p.birth, sessions[p.session], f.claims(p):
			found = append(found, p)
		default:
			children[p.parent] = append(children[p.parent], p)
		}
	}
	var pids []int
	for i := 0; i < len(found); i++ {
		p := found[i]
		found = append(found, children[p.pid]...)
		f.known[p.pid] = p.birth
		if !f.onlyBound || endsWithUs(p.pid) {
			pids = append(pids, p.pid)
		}
	}
	return pids
}

// sessions returns the leaders' sessions, except any whose PID has been reused.
func (f *family) sessions(table []entry) map[int]bool {
	sessions := map[int]bool{}
	for _, leader := range f.leaders {
		sessions[leader.PID] = !slices.ContainsFunc(table, func(p entry) bool {
			return p.pid == leader.PID && p.birth != leader.Birth && !p.zombie
		})
	}
	return sessions
}

// claims reports whether p has the tag, or is an orphan that no other tree can own.
func (f *family) claims(p entry) bool {
	_, rest, tagged := bytes.Cut(environment(p.pid), []byte("\x00"+tagVariable+"="))
	if tagged {
		return bytes.HasPrefix(rest, []byte(f.tag+"\x00"))
	}
	if !f.own {
		return false
	}
	running.Lock()
	defer running.Unlock()
	for pid := range running.pids {
		if !slices.ContainsFunc(f.leaders, func(leader Trace) bool { return leader.PID == pid }) {
			return false
		}
	}
	return adopted(p)
}

// adopted reports whether p became a child of this process by losing its parent.
// Other children are either running commands or in this process's session.
// The caller holds the lock of running.
func adopted(p entry) bool {
	session, _ := unix.Getsid(0)
	return p.parent == os.Getpid() && p.session != session && !running.pids[p.pid]
}
