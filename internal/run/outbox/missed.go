package outbox

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/internal/run/report"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Only the first of a row of failed runs has an alert. If that one is given up, the
// next stands in for it, or else a job could fail for good with nobody told.

func (b *Box) missedMark(target Target) string {
	return filepath.Join(b.marks(), b.Service+".missed."+string(target))
}

func (b *Box) markMissed(target Target) {
	if err := (store.OSDisk{}).Overwrite(b.missedMark(target), nil, true); err != nil {
		b.Note(0, err.Error())
	}
}

// withMissed returns the notice as it is for a target that may have missed a failure.
func (b *Box) withMissed(notice report.Notice, target Target) report.Notice {
	if notice.Run == nil || notice.Run.Outcome != store.Failed {
		return notice
	}
	missed := os.Remove(b.missedMark(target)) == nil
	if missed && !slices.Contains(notice.Events, report.OnFailure) {
		notice.Events = slices.Concat([]report.Event{report.OnFailure}, notice.Events)
	}
	return notice
}
