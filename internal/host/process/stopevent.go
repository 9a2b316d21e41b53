package process

import "context"

// ListenForStop returns a context that ends when [SendStop] is called for the job file,
// in any process of the same user or of an administrator. The process listens
// for as long as it lives.
func ListenForStop(ctx context.Context, jobFile string) context.Context {
	return listenForStop(ctx, jobFile)
}

// SendStop asks the job file's runner to stop, and reports whether one was there to
// ask. Repeat it to learn when the runner has gone.
func SendStop(jobFile string) bool { return sendStop(jobFile) }
