package metrics

import (
	"encoding/json"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/layout"
	"github.com/svcplan/svcplan/internal/logs"
	"github.com/svcplan/svcplan/internal/runs"
)

// activityFormat is the version of the activity log's lines.
const activityFormat = 1

// Activity is one thing that happened to a service.
type Activity struct {
	// Event is "run" for a run that ended, or else what was done: "paused",
	// "resumed", "stopped" or "started".
	Event  string    `json:"event"`
	Detail string    `json:"detail,omitempty"`
	Run    *runs.Run `json:"run,omitempty"`
	Output []string  `json:"output,omitempty"`
}

// Log adds a line to the activity log, if the service reports there.
func Log(f *job.File, activity Activity) (failure error) {
	settings := f.Service.Metrics
	if !settings.Enabled || settings.EmitTo == "metrics" {
		return nil
	}
	if !settings.IncludeOutput {
		activity.Output = nil
	}
	line, err := json.Marshal(struct {
		Format int       `json:"format"`
		Time   time.Time `json:"time"`
		backends.Ref
		Activity
	}{activityFormat, time.Now(), f.Ref(), activity})
	if err != nil {
		return err
	}
	logs.NewFile(layout.Local(f.StateDir).ActivityLog(), func(err error) { failure = err }).Append(append(line, '\n'))
	return failure
}
