package runner

import (
	"context"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
)

// sweep finds, once after each boot or login, the services that have work and no wake
// file: a run that the last boot cut short, or a due time that the scheduler lost.
func (u *queueUnit) sweep(ctx context.Context) {
	sample := u.anyJob()
	if sample == nil {
		return
	}
	startup, swept := u.startup(ctx, sample), u.dir().Project().Swept
	if swept == startup {
		return
	}
	services := u.Services(u.project)
	for _, ref := range services {
		f, err := u.Job(ref)
		if err != nil || f.Service.Continuous() {
			continue
		}
		// A scheduler that starts anew may have lost a startup, and has forgotten each failure.
		restarted := swept != "" && f.Service.Enabled
		watches := restarted && job.Watched(f.Service.Schedule) != nil
		if watches || u.HasWork(f) || restarted && u.IsDueOrFailing(f) {
			u.wake(ctx, f)
		}
	}
	for _, id := range u.Disk.List(u.State.Project(u.project).Runs()) {
		if removed := !slices.Contains(services, u.ref(id)); removed && id != backends.QueueKeeper {
			u.Warn(u.Dir(u.ref(id)).SetWakeRequested(true))
		}
	}
	u.amend(func(p *store.Project) { p.Swept, p.SweptAt = startup, u.Clock.Now().Wall })
}

// anyJob returns one of the project's job files, for what they all say of the machine, or nil.
func (u *queueUnit) anyJob() *job.File {
	for _, ref := range u.Services(u.project) {
		if f, err := u.Job(ref); err == nil {
			return f
		}
	}
	return nil
}

// startup identifies the present startup. It asks the scheduler for a soft reboot and notes
// the answer, so that runners need not.
func (u *queueUnit) startup(ctx context.Context, f *job.File) (id string) {
	if !u.findBackend(f) {
		return u.Startup(f).ID
	}
	if rebooter, ok := u.Backend.(backends.SoftRebooter); ok && f.Scope == backends.System {
		id, at, err := rebooter.LastSoftReboot(ctx)
		if err == nil {
			boot, now := u.Clock.Startup(f.Scope).ID, u.Clock.Now()
			u.amend(func(p *store.Project) { p.SoftReboot = p.SoftReboot.Seen(boot, id, now.Uptime-now.Wall.Sub(at)) })
		}
	}
	return u.Startup(f).ID
}

// amend changes the project's record.
func (u *queueUnit) amend(edit func(*store.Project)) {
	before := u.dir().Project()
	after := before
	edit(&after)
	if after != before {
		u.Warn(u.dir().SaveProject(after))
	}
}
