//go:build !windows

package stopevent

import "context"

func listen(ctx context.Context, _ string) context.Context { return ctx }

func send(string) bool { return false }
