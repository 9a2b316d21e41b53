package process

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	kernel32      = windows.NewLazySystemDLL("kernel32.dll")
	attachConsole = kernel32.NewProc("AttachConsole")
	freeConsole   = kernel32.NewProc("FreeConsole")
	resumeProcess = windows.NewLazySystemDLL("ntdll.dll").NewProc("NtResumeProcess")
)

type native struct {
	job    windows.Handle
	leader int
}

// start creates the process suspended, so that it is in the job before it can
// start another.
func (t *Tree) start(cmd *exec.Cmd, line string) (trace Trace, err error) {
	if t.job == 0 {
		if t.job, err = newJob(t.options); err != nil {
			return Trace{}, fmt.Errorf("creating a job object: %w", err)
		}
	}
	cmd.Args = append([]string{cmd.Path}, cmd.Args[1:]...)
	if ext := strings.ToLower(filepath.Ext(cmd.Path)); ext == ".bat" || ext == ".cmd" {
		if line, err = BatchLine(cmd.Path, cmd.Args[1:]); err != nil {
			return Trace{}, err
		}
		system, err := windows.GetSystemDirectory()
		if err != nil {
			return Trace{}, err
		}
		cmd.Path = filepath.Join(system, "cmd.exe")
	}
	const flags = windows.CREATE_SUSPENDED | windows.CREATE_NO_WINDOW | windows.CREATE_NEW_PROCESS_GROUP
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: line, CreationFlags: flags | priorityClass(t.options.Nice)}
	if err := startProcess(cmd); err != nil {
		return Trace{}, err
	}
	t.leader = cmd.Process.Pid
	if err := t.assignAndResume(); err != nil {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		return Trace{}, fmt.Errorf("joining the job object: %w", err)
	}
	return Trace{PID: t.leader}, nil
}

func (t *Tree) assignAndResume() error {
	const access = windows.PROCESS_SET_QUOTA | windows.PROCESS_TERMINATE | windows.PROCESS_SUSPEND_RESUME
	process, err := windows.OpenProcess(access, false, uint32(t.leader))
	if err != nil {
		return err
	}
	defer windows.CloseHandle(process) //nolint:errcheck // nothing to do about it
	if err := windows.AssignProcessToJobObject(t.job, process); err != nil {
		return err
	}
	if status, _, _ := resumeProcess.Call(uintptr(process)); status != 0 {
		return windows.NTStatus(status)
	}
	return nil
}

func newJob(options Options) (windows.Handle, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return 0, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	if options.MemoryBytes > 0 {
		limits.BasicLimitInformation.LimitFlags |= windows.JOB_OBJECT_LIMIT_JOB_MEMORY
		limits.JobMemoryLimit = uintptr(options.MemoryBytes)
	}
	if err := setJob(job, windows.JobObjectExtendedLimitInformation, &limits); err != nil {
		_ = windows.CloseHandle(job)
		return 0, err
	}
	if options.CPUPercent > 0 {
		const enable, hardCap, whole = 0x1, 0x4, 10000 // the rate is a share of all cores
		share := min(max(options.CPUPercent*100/runtime.NumCPU(), 1), whole)
		rate := [2]uint32{enable | hardCap, uint32(share)}
		// Remote Desktop hosts refuse this; the job still runs.
		_ = setJob(job, windows.JobObjectCpuRateControlInformation, &rate)
	}
	return job, nil
}

func setJob[T any](job windows.Handle, class uint32, info *T) error {
	var pin runtime.Pinner
	pin.Pin(info)
	defer pin.Unpin()
	_, err := windows.SetInformationJobObject(job, class, uintptr(unsafe.Pointer(info)), uint32(unsafe.Sizeof(*info)))
	return err
}

func priorityClass(nice int) uint32 {
	switch {
	case nice >= 15:
		return windows.IDLE_PRIORITY_CLASS
	case nice > 0:
		return windows.BELOW_NORMAL_PRIORITY_CLASS
	case nice < 0:
		return windows.ABOVE_NORMAL_PRIORITY_CLASS
	}
	return 0
}

func (t *Tree) exited(int) { t.leader = 0 }

// Stop sends Ctrl+Break where it can, kills the processes that outlive the stop
// timeout, and returns when none is left.
func (t *Tree) Stop() {
	if t.job == 0 {
		return
	}
	interrupted := t.interrupt()
	if interrupted && exitPoll.Until(t.options.StopTimeout, t.empty) {
		return
	}
	_ = windows.TerminateJobObject(t.job, 1)
	exitPoll.Until(killTimeout, t.empty)
}

// console guards the one console that a process can be attached to.
var console sync.Mutex

// interrupt sends Ctrl+Break, and reports whether it could. That works only for
// a caller with no console of its own, as under the scheduler.
func (t *Tree) interrupt() bool {
	console.Lock()
	defer console.Unlock()
	if t.leader == 0 {
		return false
	}
	if attached, _, _ := attachConsole.Call(uintptr(t.leader)); attached == 0 {
		return false
	}
	defer freeConsole.Call() //nolint:errcheck // nothing to do about it
	return windows.GenerateConsoleCtrlEvent(windows.CTRL_BREAK_EVENT, uint32(t.leader)) == nil
}

func (t *Tree) empty() bool {
	accounting := new(struct {
		times                                 [4]int64
		pageFaults, total, active, terminated uint32
	})
	var pin runtime.Pinner
	pin.Pin(accounting)
	defer pin.Unpin()
	err := windows.QueryInformationJobObject(t.job, windows.JobObjectBasicAccountingInformation,
		uintptr(unsafe.Pointer(accounting)), uint32(unsafe.Sizeof(*accounting)), nil)
	return err != nil || accounting.active == 0
}

// names describes the first few processes that the tree's commands have left.
func (t *Tree) names() (names []string) {
	if t.job == 0 {
		return nil
	}
	list := new(struct {
		assigned, listed uint32
		pids             [16]uintptr
	})
	var pin runtime.Pinner
	pin.Pin(list)
	defer pin.Unpin()
	// It fails for a list that is too short, but fills it all the same.
	_ = windows.QueryInformationJobObject(t.job, windows.JobObjectBasicProcessIdList,
		uintptr(unsafe.Pointer(list)), uint32(unsafe.Sizeof(*list)), nil)
	for _, pid := range list.pids[:list.listed] {
		name := programName(uint32(pid))
		if isConsole := strings.EqualFold(name, "conhost.exe"); name != "" && !isConsole {
			names = append(names, fmt.Sprintf("%s (process %d)", name, pid))
		}
	}
	return names
}

// programName returns "" for a process that has ended.
func programName(pid uint32) string {
	process, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, pid)
	if err != nil {
		return ""
	}
	defer windows.CloseHandle(process) //nolint:errcheck // nothing to do about it
	path := make([]uint16, windows.MAX_LONG_PATH)
	size := uint32(len(path))
	if windows.QueryFullProcessImageName(process, 0, &path[0], &size) != nil {
		return ""
	}
	return filepath.Base(windows.UTF16ToString(path[:size]))
}

// Close releases the tree, which kills what is left of it.
func (t *Tree) Close() {
	if t.job != 0 {
		_ = windows.CloseHandle(t.job)
		t.job = 0
	}
}

// StopAbandoned has nothing to do: a job object dies with its owner.
func StopAbandoned(Trace, Options) {}

// SignalMain fails, since there are no signals here.
func SignalMain(Trace, Options, string) (survived bool, err error) {
	return false, errors.New("there are no signals on Windows")
}

// AdoptOrphans does nothing: no process can leave a job object.
func AdoptOrphans() {}

func exitOf(state *os.ProcessState) Exit { return Exit{Code: state.ExitCode()} }

func detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.CREATE_NO_WINDOW | windows.CREATE_NEW_PROCESS_GROUP}
}

// OpenUntrusted opens a file in a folder that a job controls. Here jobs run as
// the caller, so there is nothing to guard against.
func OpenUntrusted(path string) (*os.File, error) { return os.Open(path) }
