// Package power tells what this machine runs on, and keeps it awake.
package power

import "context"

// OnMains reports whether the machine is plugged in. One that has no battery always is.
func OnMains(ctx context.Context) (bool, error) { return onMains(ctx) }

// KeepAwake holds off idle sleep until release is called or this process ends. The system shows why
// to whoever asks. The error says what could not be held off; release must be called all the same.
func KeepAwake(ctx context.Context, why string) (release func(), _ error) { return keepAwake(ctx, why) }
