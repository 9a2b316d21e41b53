//go:build !386 && !arm

package account

import "golang.org/x/sys/unix"

const sysSetresuid, sysSetresgid = unix.SYS_SETRESUID, unix.SYS_SETRESGID
