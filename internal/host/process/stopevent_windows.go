package process

import (
	"context"
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strings"
	"unsafe"

	"golang.org/x/sys/windows"
)

// stopEventName is global, because a task that runs as SYSTEM is in another session.
func stopEventName(jobFile string) *uint16 {
	digest := sha256.Sum256([]byte(strings.ToLower(filepath.Clean(jobFile))))
	return windows.StringToUTF16Ptr(fmt.Sprintf(`Global\svcplan-stop-%x`, digest[:16]))
}

func listenForStop(ctx context.Context, jobFile string) context.Context {
	event, err := createStopEvent(jobFile)
	if err != nil {
		return ctx // the scheduler can still end the runner by force
	}
	ctx, stop := context.WithCancel(ctx)
	go func() {
		if _, err := windows.WaitForSingleObject(event, windows.INFINITE); err == nil {
			stop()
		}
	}()
	return ctx
}

// createStopEvent fails if the event exists: whoever made it could stop the runner.
func createStopEvent(jobFile string) (windows.Handle, error) {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return 0, err
	}
	access, err := windows.SecurityDescriptorFromString("D:P(A;;GA;;;BA)(A;;GA;;;" + user.User.Sid.String() + ")")
	if err != nil {
		return 0, err
	}
	attributes := &windows.SecurityAttributes{SecurityDescriptor: access}
	attributes.Length = uint32(unsafe.Sizeof(*attributes))
	event, err := windows.CreateEvent(attributes, 1, 0, stopEventName(jobFile))
	if err != nil && event != 0 {
		_ = windows.CloseHandle(event)
	}
	return event, err
}

func sendStop(jobFile string) bool {
	event, err := windows.OpenEvent(windows.EVENT_MODIFY_STATE, false, stopEventName(jobFile))
	if err != nil {
		return false
	}
	err = windows.SetEvent(event)
	_ = windows.CloseHandle(event) // an event lasts while anyone holds it
	return err == nil
}
