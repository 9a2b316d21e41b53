// Package stopevent is SIGTERM for runners on Windows, where Task Scheduler can
// end a program without a window only by force.
//
// Start with [Listen]. On other systems nothing listens, since signals exist.
package stopevent

import "context"

// Listen returns a context that ends when [Send] is called for the job file,
// in any process of the same user or of an administrator. The process listens
// for as long as it lives.
func Listen(ctx context.Context, jobFile string) context.Context { return listen(ctx, jobFile) }

// Send asks the job file's runner to stop, and reports whether one was there to
// ask. Repeat it to learn when the runner has gone.
func Send(jobFile string) bool { return send(jobFile) }
