package status

import (
	"cmp"
	"slices"

	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Lane is how full a lane with work is.
type Lane struct {
	Project string `json:"project"`
	Name    string `json:"name"`
	Size    int    `json:"max_concurrent"`
	Running int    `json:"running"`
	Queued  int    `json:"queued"`
}

// Active returns the running and queued runs of a project, or of all for "",
// ordered by lane. It also returns the lanes that they are in.
func Active(q *queue.Queue, project string) ([]*store.Run, []Lane, error) {
	active, err := q.Store.Queue(project)
	if err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(active, byLane)
	var lanes []Lane
	for i, run := range active {
		if run.Lane == "" {
			continue
		}
		if i == 0 || byLane(active[i-1], run) != 0 {
			lanes = append(lanes, emptyLane(q, run))
		}
		if lane := &lanes[len(lanes)-1]; run.Running() {
			lane.Running++
		} else {
			lane.Queued++
		}
	}
	return active, lanes, nil
}

func byLane(a, b *store.Run) int {
	return cmp.Or(cmp.Compare(a.Project, b.Project), cmp.Compare(a.Lane, b.Lane))
}

// emptyLane returns the lane of a run. Its size is 0 if the job file cannot be read.
func emptyLane(q *queue.Queue, run *store.Run) Lane {
	lane := Lane{Project: run.Project, Name: run.Lane}
	if f, err := q.Job(run.Ref); err == nil {
		lane.Size = f.LaneSize
	}
	return lane
}
