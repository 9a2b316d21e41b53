// Package capability names Linux capabilities and secure bits as systemd's settings do.
//
// Start with [Merge]. The package makes no system call, so units render alike on every system.
package capability

import (
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/host/unitvalue"
)

// Set has a bit for each capability, by its number.
type Set uint64

// All is every capability, including those of later kernels.
const All = ^Set(0)

// names is in the kernel's order.
var names = strings.Fields(`CHOWN DAC_OVERRIDE DAC_READ_SEARCH FOWNER FSETID KILL SETGID SETUID SETPCAP
	LINUX_IMMUTABLE NET_BIND_SERVICE NET_BROADCAST NET_ADMIN NET_RAW IPC_LOCK IPC_OWNER SYS_MODULE SYS_RAWIO
	SYS_CHROOT SYS_PTRACE SYS_PACCT SYS_ADMIN SYS_BOOT SYS_NICE SYS_RESOURCE SYS_TIME SYS_TTY_CONFIG MKNOD LEASE
	AUDIT_WRITE AUDIT_CONTROL SETFCAP MAC_OVERRIDE MAC_ADMIN SYSLOG WAKE_ALARM BLOCK_SUSPEND AUDIT_READ
	PERFMON BPF CHECKPOINT_RESTORE`)

// Supervisor is what root needs to start, watch and end another user's processes.
var Supervisor = Merge(0, []string{
	"CAP_CHOWN CAP_DAC_OVERRIDE CAP_KILL CAP_SETGID CAP_SETUID CAP_SETPCAP CAP_SYS_PTRACE",
})

// Parse returns the capability with a name such as CAP_KILL, or with that number.
func Parse(name string) (_ Set, ok bool) {
	if number, err := strconv.ParseUint(name, 10, 6); err == nil {
		return 1 << number, true
	}
	name, prefixed := strings.CutPrefix(strings.ToUpper(name), "CAP_")
	number := slices.Index(names, name)
	if !prefixed || number < 0 {
		return 0, false
	}
	return 1 << number, true
}

// Merge returns the set that the lines of a directive leave: CapabilityBoundingSet= starts
// from all, and AmbientCapabilities= from none. Like systemd, it passes over unknown names.
func Merge(initial Set, lines []string) Set {
	set := initial
	for _, line := range lines {
		line, inverted := strings.CutPrefix(strings.TrimSpace(line), "~")
		var listed Set
		for _, name := range unitvalue.Split(line) {
			one, _ := Parse(name)
			listed |= one
		}
		replaces := listed == 0 || set == initial
		switch {
		case replaces && inverted:
			set = ^listed
		case replaces:
			set = listed
		case inverted:
			set &^= listed
		default:
			set |= listed
		}
	}
	return set
}

// Numbers returns the numbers of the capabilities in s.
func (s Set) Numbers() []uintptr {
	var numbers []uintptr
	for number := range uintptr(64) {
		if s&(1<<number) != 0 {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// String lists the capabilities in s that have a name.
func (s Set) String() string {
	var listed []string
	for number, name := range names {
		if s&(1<<number) != 0 {
			listed = append(listed, "CAP_"+name)
		}
	}
	return strings.Join(listed, " ")
}

// SecureBitNames is in the kernel's order.
var SecureBitNames = []string{
	"noroot", "noroot-locked", "no-setuid-fixup", "no-setuid-fixup-locked", "keep-caps", "keep-caps-locked",
}

// KeepCapsLocked is the bit of that name.
const KeepCapsLocked = 1 << 5

// SecureBits returns the bits that a value of SecureBits= names.
func SecureBits(value string) (bits uintptr) {
	for _, name := range unitvalue.Split(value) {
		if number := slices.Index(SecureBitNames, name); number >= 0 {
			bits |= 1 << number
		}
	}
	return bits
}
