package process

import (
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

func processTable() []entry {
	all, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	table := make([]entry, len(all))
	for i := range all {
		table[i] = entryOf(&all[i])
	}
	return table
}

func inspect(pid int) (entry, bool) {
	info, err := unix.SysctlKinfoProc("kern.proc.pid", pid)
	if err != nil {
		return entry{}, false
	}
	return entryOf(info), true
}

func entryOf(info *unix.KinfoProc) entry {
	const zombie = 5 // SZOMB
	pid := int(info.Proc.P_pid)
	session, _ := unix.Getsid(pid)
	return entry{
		pid:     pid,
		parent:  int(info.Eproc.Ppid),
		session: session,
		name:    unix.ByteSliceToString(info.Proc.P_comm[:]),
		birth:   strconv.FormatInt(info.Proc.P_starttime.Nano(), 10),
		zombie:  info.Proc.P_stat == zombie,
	}
}

// environment returns a process's arguments and variables, each between NULs.
func environment(pid int) []byte {
	env, _ := unix.SysctlRaw("kern.procargs2", pid)
	return env
}

// AdoptOrphans does nothing: only Linux lets a process adopt.
func AdoptOrphans() {}

func mayHaveOrphans() bool { return true }

// endsWithUs is false, since launchd ends only the runner's process group, which commands are not in.
func endsWithUs(int) bool { return false }

// lastStartup is the start of the user's loginwindow, or else the boot.
func lastStartup(login bool) Startup {
	if login {
		mine, _ := unix.SysctlKinfoProcSlice("kern.proc.uid", os.Getuid())
		for i := range mine {
			if p := &mine[i]; unix.ByteSliceToString(p.Proc.P_comm[:]) == "loginwindow" {
				return Startup{ID: entryOf(p).birth, At: time.Unix(p.Proc.P_starttime.Unix())}
			}
		}
	}
	var boot Startup
	boot.ID, _ = unix.Sysctl("kern.bootsessionuuid")
	if at, err := unix.SysctlTimeval("kern.boottime"); err == nil {
		boot.At = time.Unix(at.Unix())
	}
	return boot
}

func uptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // the clock always exists
	return time.Duration(now.Nano())
}
