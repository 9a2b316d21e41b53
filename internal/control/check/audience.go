package check

import (
	"context"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/report"
)

// jobFiles returns a project's job files by id. They come from the manifest where
// it can be read, since the trouble may be that those on the disk are gone or edited.
func jobFiles(folder statedir.Project) map[string]*job.File {
	if files, _ := manifest.JobFiles(folder); len(files) > 0 {
		return files
	}
	files := map[string]*job.File{}
	for _, id := range folder.ServiceIDs() {
		if f, err := job.Read(folder.Job(id)); err == nil {
			files[id] = f
		}
	}
	return files
}

// Scope returns the scope of a project, if anything of it is installed.
func Scope(state statedir.State, project string) (_ backends.Scope, installed bool) {
	for _, f := range jobFiles(state.Project(project)) {
		return f.Scope, true
	}
	return "", false
}

// audience is whoever hears of a project.
type audience struct {
	*queue.Queue
	files map[string]*job.File
}

func audienceOf(s *control.Session) audience {
	return audience{Queue: s.Operator.Queue, files: jobFiles(s.Disk().Project(s.Project))}
}

// everyone returns each of the project's notify targets once.
func (a audience) everyone() []queue.Listener {
	var files []*job.File
	for _, id := range sortedIDs(a.files) {
		files = append(files, a.files[id])
	}
	return queue.Listeners(files)
}

// listeners returns who hears of a subject. Everyone does of the project.
func (a audience) listeners(id string) []queue.Listener {
	switch f := a.files[id]; {
	case id == wholeProject:
		return a.everyone()
	case f == nil || len(f.Service.Notify) == 0:
		return nil
	default:
		return []queue.Listener{{File: f}}
	}
}

func (a audience) hears(id string) bool { return len(a.listeners(id)) > 0 }

// store puts an alert in the outboxes, and returns their first tries.
func (a audience) store(ctx context.Context, alert alert) (tries []func()) {
	t := alert.trouble
	trouble := &report.Trouble{
		Reason: string(t.Reason), Detail: t.Why, Action: t.Action, WholeProject: alert.id == wholeProject,
	}
	for _, l := range a.listeners(alert.id) {
		notice := report.Notice{Events: []report.Event{alert.event}, Trouble: trouble, Only: l.Targets}
		alerts := a.Alerts(ctx, a.Outbox(l.File.Ref()), l.File, nil)
		if targets := alerts.Store(notice); len(targets) > 0 {
			tries = append(tries, func() { alerts.SendNow(ctx, targets) })
		}
	}
	return tries
}

func (a audience) refreshMetrics() {
	done := map[string]bool{}
	for _, f := range a.files {
		if !done[f.MetricsFile] {
			done[f.MetricsFile] = true
			a.Publisher.RefreshMetrics(f.MetricsFile)
		}
	}
}
