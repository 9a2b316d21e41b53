package policy

import "time"

// Instant is a moment by two clocks: the wall clock, which can be wrong, and the
// uptime, which cannot but starts anew with each boot.
type Instant struct {
	Wall time.Time `json:"wall"`
	Boot string    `json:"boot"`
	// Uptime includes the time asleep.
	Uptime time.Duration `json:"uptime"`
}

// IsZero reports whether the instant was never set.
func (i Instant) IsZero() bool { return i.Wall.IsZero() }

func (i Instant) sameBoot(now Instant) bool {
	return !i.IsZero() && i.Boot == now.Boot && i.Uptime <= now.Uptime
}

// Since returns how much time is sure to have passed from earlier to i, however the
// clock was set. The time for which the machine was off is not sure.
func (i Instant) Since(earlier Instant) time.Duration {
	if earlier.sameBoot(i) {
		return i.Uptime - earlier.Uptime
	}
	if byWall := i.Wall.Sub(earlier.Wall); byWall >= 0 {
		return min(byWall, i.Uptime)
	}
	return i.Uptime
}

// drift is how far the two clocks may part without the wall clock counting as set.
const drift = 2 * time.Second

// InStepWith reports whether now is in the same boot as i, with the clock set as it was.
func (i Instant) InStepWith(now Instant) bool {
	return i.sameBoot(now) && (now.Since(i)-now.Wall.Sub(i.Wall)).Abs() <= drift
}

// SetBack returns by how much the clock was set back between i and now, as far as
// one boot shows that. A step forward counts as none: to a virtual machine that was
// frozen, the time that really passed looks the same.
func (i Instant) SetBack(now Instant) time.Duration {
	if !i.sameBoot(now) {
		return 0
	}
	if lost := now.Since(i) - now.Wall.Sub(i.Wall); lost > drift {
		return lost
	}
	return 0
}

// corrected returns i with the wall time that the clock, as it is set now, would have shown.
func (i Instant) corrected(now Instant) Instant {
	i.Wall = i.Wall.Add(-i.SetBack(now))
	return i
}
