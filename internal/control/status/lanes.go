package status

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/job"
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
	active, err := q.Active(project)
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

// fullLane says so if a service has a run waiting for a lane whose every place a daemon holds, or returns "".
func fullLane(q *queue.Queue, f *job.File, view queue.View) (string, error) {
	lane := f.Service.Concurrency.Lane
	if !slices.ContainsFunc(view.Runs, func(entry store.Entry) bool { return entry.Ready }) {
		return "", nil
	}
	rows, err := store.Read(q.Store, func(tx store.Tx) []store.Row { return tx.LaneRows(f.Project, lane) })
	var daemons []string
	for _, row := range rows {
		if row.Running() && row.Cause == store.BySupervisor {
			daemons = append(daemons, row.Service)
		}
	}
	if len(daemons) < max(f.LaneSize, 1) {
		return "", err
	}
	const format = "it waits for lane %s, in which daemons hold every place (%s), so it will not run"
	return fmt.Sprintf(format, lane, strings.Join(daemons, ", ")), err
}
