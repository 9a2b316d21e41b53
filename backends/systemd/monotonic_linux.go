package systemd

import (
	"time"

	"golang.org/x/sys/unix"
)

// monotonic reads the clock of systemd's monotonic timestamps, which stands still during sleep.
func monotonic() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // zero makes nothing seem long ago
	return time.Duration(now.Nano())
}
