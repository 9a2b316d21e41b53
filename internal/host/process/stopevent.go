package process

import "context"

// The stop event stands in for SIGTERM on Windows, where Task Scheduler can end
// a windowless program only by force. It is a named kernel event, one for each
// job file: the runner waits on it, and whoever wants the runner to stop cleanly
// sets it. Other systems have signals, so there these functions do nothing.

// ListenForStop creates the job file's stop event, and returns a context that
// ends when [SendStop] sets it, from any process of the same user or of an
// administrator. The caller listens for as long as it lives.
func ListenForStop(ctx context.Context, jobFile string) context.Context {
	return listenForStop(ctx, jobFile)
}

// SendStop asks the job file's runner to stop, and reports whether one was there to
// ask. Repeat it to learn when the runner has gone.
func SendStop(jobFile string) bool { return sendStop(jobFile) }
