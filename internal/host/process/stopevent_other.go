//go:build !windows

package process

import "context"

func listenForStop(ctx context.Context, _ string) context.Context { return ctx }

func sendStop(string) bool { return false }
