package process

import (
	"bytes"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func processTable() []entry {
	files, _ := os.ReadDir("/proc")
	var table []entry
	for _, file := range files {
		if pid, err := strconv.Atoi(file.Name()); err == nil {
			if p, ok := inspect(pid); ok {
				table = append(table, p)
			}
		}
	}
	return table
}

var bootID = sync.OnceValue(func() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(bytes.TrimSpace(id))
})

// inspect reads /proc/PID/stat. A birth is the boot's id and the clock ticks since.
func inspect(pid int) (entry, bool) {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])) // the name may hold anything
	const state, parent, session, threads, start = 0, 1, 3, 17, 19
	if len(fields) <= start {
		return entry{}, false
	}
	p := entry{pid: pid, birth: bootID() + "+" + fields[start]}
	p.name = string(stat[bytes.IndexByte(stat, '(')+1 : bytes.LastIndexByte(stat, ')')])
	p.zombie = fields[state] == "Z" && fields[threads] == "1"
	p.parent, _ = strconv.Atoi(fields[parent])
	p.session, _ = strconv.Atoi(fields[session])
	return p, true
}

// environment returns a process's variables, each between NULs.
func environment(pid int) []byte {
	env, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/environ")
	return append([]byte{0}, env...)
}

// AdoptOrphans makes this process the parent of descendants that lose theirs, so
// that even one which left its session and cleared its environment is stopped
// with its tree. It does nothing on other systems.
func AdoptOrphans() {
	if unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) != nil {
		return
	}
	adopting.Store(true)
	// Most runners exit within a second, and so never have to reap.
	time.AfterFunc(time.Second, func() {
		exits := make(chan os.Signal, 1)
		signal.Notify(exits, syscall.SIGCHLD)
		for {
			reapOrphans()
			time.Sleep(time.Second)
			<-exits
		}
	})
}

var adopting atomic.Bool

// mayHaveOrphans is a quick look that spares most commands a search of the process table.
func mayHaveOrphans() bool {
	if !adopting.Load() {
		return true
	}
	running.Lock()
	defer running.Unlock()
	return slices.ContainsFunc(children(), func(p entry) bool { return !p.zombie && adopted(p) })
}

// endsWithUs is false for a process that has moved to a unit of its own, as containers do.
func endsWithUs(pid int) bool { return cgroups(pid) == cgroups(os.Getpid()) }

func reapOrphans() {
	running.Lock()
	defer running.Unlock()
	for _, p := range children() {
		if p.zombie && adopted(p) {
			_, _ = unix.Wait4(p.pid, nil, unix.WNOHANG, nil)
		}
	}
}

// children returns at least the children of this process.
func children() []entry {
	lists, _ := filepath.Glob("/proc/self/task/*/children")
	if len(lists) == 0 {
		return processTable() // the kernel was built without those lists
	}
	var found []entry
	for _, list := range lists {
		pids, _ := os.ReadFile(list)
		for field := range strings.FieldsSeq(string(pids)) {
			pid, _ := strconv.Atoi(field)
			if p, ok := inspect(pid); ok {
				found = append(found, p)
			}
		}
	}
	return found
}

// lastStartup is the start of the service manager: a user's own, which names
// itself to its units, or else the system's.
func lastStartup(login bool) Startup {
	manager, ok := inspect(1)
	if pid, err := strconv.Atoi(os.Getenv("MANAGERPID")); login && err == nil {
		manager, ok = inspect(pid)
	}
	if !ok {
		manager.birth = bootID() + "+0"
	}
	_, ticks, _ := strings.Cut(manager.birth, "+")
	n, _ := strconv.ParseInt(ticks, 10, 64)
	const tick = 10 * time.Millisecond // USER_HZ is 100 on every architecture
	age := uptime() - time.Duration(n)*tick
	return Startup{ID: manager.birth, At: time.Now().Round(0).Add(-age)}
}

func uptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // the clock always exists
	return time.Duration(now.Nano())
}
