//go:build 386 || arm

package account

import "golang.org/x/sys/unix"

// Here the calls with the plain names take ids of 16 bits.
const sysSetresuid, sysSetresgid = unix.SYS_SETRESUID32, unix.SYS_SETRESGID32
