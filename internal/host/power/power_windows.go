package power

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	kernel32                = windows.NewLazySystemDLL("kernel32.dll")
	getSystemPowerStatus    = kernel32.NewProc("GetSystemPowerStatus")
	setThreadExecutionState = kernel32.NewProc("SetThreadExecutionState")
)

// systemPowerStatus is SYSTEM_POWER_STATUS.
type systemPowerStatus struct {
	acLine, battery uint8
	_               [2]uint8
	_               [2]uint32
}

func onMains(context.Context) (bool, error) {
	const offline, noBattery = 0, 128
	var status systemPowerStatus
	if ok, _, err := getSystemPowerStatus.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return false, fmt.Errorf("GetSystemPowerStatus: %w", err)
	}
	return status.acLine != offline || status.battery == noBattery, nil
}

// keepAwake keeps a thread for the request, which lasts no longer than the thread that made it.
func keepAwake(context.Context, string) (release func(), _ error) {
	const continuous, systemRequired = 0x80000000, 0x1
	granted, released := make(chan bool), make(chan struct{})
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		previous, _, _ := setThreadExecutionState.Call(continuous | systemRequired)
		granted <- previous != 0
		<-released
		_, _, _ = setThreadExecutionState.Call(continuous)
	}()
	release = func() { close(released) }
	if !<-granted {
		return release, errors.New("SetThreadExecutionState was refused")
	}
	return release, nil
}
