package report

import (
	"encoding/json"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// activityFormat is the version of the activity log's lines.
const activityFormat = 1

// Activity is one thing that happened to a service.
type Activity struct {
	// Event is "run" for a run that ended, or else what was done: "paused",
	// "resumed", "stopped", "started" or "reloaded".
	Event  string     `json:"event"`
	Detail string     `json:"detail,omitempty"`
	Run    *store.Run `json:"run,omitempty"`
	Output []string   `json:"output,omitempty"`
}

// LogActivity adds a line to the activity log, if the service reports there.
func LogActivity(f *job.File, activity Activity) (failure error) {
	settings := f.Service.Metrics
	if !settings.Enabled || settings.EmitTo == schema.EmitToMetrics {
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
	log := logs.NewFile(statedir.Local(f.StateDir).ActivityLog(), func(err error) { failure = err })
	log.Append(append(line, '\n'))
	return failure
}
