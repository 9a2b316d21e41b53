package process

import (
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	secur32             = windows.NewLazySystemDLL("secur32.dll")
	getLogonSessionData = secur32.NewProc("LsaGetLogonSessionData")
	freeReturnBuffer    = secur32.NewProc("LsaFreeReturnBuffer")
)

// logonSession is the head of SECURITY_LOGON_SESSION_DATA.
type logonSession struct {
	size                        uint32
	id                          windows.LUID
	user, domain, authenticator windows.NTUnicodeString
	logonType, session          uint32
	sid                         *windows.SID
	logonTime                   windows.Filetime
}

// lastStartup is the start of this process's logon session, which for SYSTEM is the boot.
func lastStartup(bool) Startup {
	at, ok := logonTime()
	if !ok {
		at = time.Now().Add(-windows.DurationSinceBoot()).Truncate(time.Minute)
	}
	return Startup{ID: at.UTC().Format(time.RFC3339), At: at}
}

func logonTime() (time.Time, bool) {
	var statistics struct { // TOKEN_STATISTICS
		token, logon windows.LUID
		_            [5]uint64
	}
	var size uint32
	err := windows.GetTokenInformation(windows.GetCurrentProcessToken(), windows.TokenStatistics,
		(*byte)(unsafe.Pointer(&statistics)), uint32(unsafe.Sizeof(statistics)), &size)
	if err != nil || getLogonSessionData.Find() != nil {
		return time.Time{}, false
	}
	var session *logonSession
	status, _, _ := getLogonSessionData.Call(
		uintptr(unsafe.Pointer(&statistics.logon)),
		uintptr(unsafe.Pointer(&session)),
	)
	if status != 0 || session == nil {
		return time.Time{}, false
	}
	defer freeReturnBuffer.Call(uintptr(unsafe.Pointer(session))) //nolint:errcheck // nothing to do about it
	return time.Unix(0, session.logonTime.Nanoseconds()), session.logonTime != windows.Filetime{}
}

func uptime() time.Duration { return windows.DurationSinceBoot() }
