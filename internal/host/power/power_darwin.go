package power

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"time"
)

func onMains(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	sources, err := exec.CommandContext(ctx, "/usr/bin/pmset", "-g", "ps").Output()
	if err != nil {
		return false, fmt.Errorf("pmset: %w", err)
	}
	// Its first line is "Now drawing from 'AC Power'", or one of these.
	onBattery := bytes.Contains(sources, []byte("'Battery Power'")) || bytes.Contains(sources, []byte("'UPS Power'"))
	return !onBattery, nil
}

func keepAwake(ctx context.Context, _ string) (release func(), _ error) {
	return holdThrough(ctx, "/usr/bin/caffeinate", "-i")
}
