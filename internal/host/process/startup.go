package process

import "time"

// Startup is one boot or login.
type Startup struct {
	// ID differs from one startup to the next, however the clock is set.
	ID string
	At time.Time
}

// LastBoot returns the boot that this process runs in.
func LastBoot() Startup { return lastStartup(false) }

// LastLogin returns the login that this process runs in, or else the boot.
func LastLogin() Startup { return lastStartup(true) }

// Uptime returns a clock that no setting of the time moves. It runs from the boot,
// also while the machine sleeps.
func Uptime() time.Duration { return uptime() }
