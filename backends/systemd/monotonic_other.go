//go:build !linux

package systemd

import "time"

func monotonic() time.Duration { return 0 }
