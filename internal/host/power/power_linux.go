package power

import (
	"context"
	"fmt"
	"os"
)

func onMains(context.Context) (bool, error) {
	return suppliedByMains(os.DirFS("/sys/class/power_supply"))
}

// keepAwake asks for two locks: logind's own idle action heeds the one, and a desktop's only the other.
func keepAwake(ctx context.Context, why string) (release func(), _ error) {
	inhibit := func(what string) (func(), error) {
		return holdThrough(ctx, "systemd-inhibit", "--what="+what, "--mode=block", "--who=svcplan", "--why="+why)
	}
	release, refusal := inhibit("idle:sleep")
	if refusal == nil {
		return release, nil
	}
	// polkit grants this one to a user who is not logged in, too.
	release, err := inhibit("idle")
	if err != nil {
		return release, err
	}
	return release, fmt.Errorf("logind's idle action is held off, but not a desktop's: %w", refusal)
}
