package runner

import (
	"context"

	"github.com/svcplan/svcplan/internal/run/queue"
)

// writeMetrics is the chore of writing the project's metrics file for the runners in a sandbox.
func writeMetrics(_ context.Context, u *queueUnit) {
	// The request goes first, so that one which is made meanwhile is not lost.
	u.Warn(u.ChoreRequest(u.project, queue.MetricsChore).SetWakeRequested(false))
	for _, path := range u.MetricsFiles(u.project) {
		u.Publisher.RefreshMetrics(path)
	}
}
