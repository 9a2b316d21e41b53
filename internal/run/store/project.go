package store

import (
	"time"

	"github.com/svcplan/svcplan/internal/run/policy"
)

// Project is what the folder of a queue unit holds for its whole project.
type Project struct {
	// Swept is the boot or login after which the queue unit has looked at every service.
	Swept      string     `json:"swept,omitempty"`
	SweptAt    time.Time  `json:"swept_at,omitzero"`
	SoftReboot SoftReboot `json:"soft_reboot,omitzero"`
	// Clock is how the queue unit last saw the clock set.
	Clock policy.Instant `json:"clock,omitzero"`
}

// SoftReboot is the latest restart of all but the kernel.
type SoftReboot struct {
	// Boot is the boot in which the scheduler was asked, and ID its answer.
	Boot string `json:"boot"`
	ID   string `json:"id"`
	// Uptime is when it was, or zero if it was before the project's first look in this
	// boot. Runners have then taken the boot for the startup, and must go on doing so.
	Uptime time.Duration `json:"uptime"`
}

// Seen returns the record after the scheduler has named its latest soft reboot.
func (s SoftReboot) Seen(boot, id string, uptime time.Duration) SoftReboot {
	switch {
	case s.Boot != boot:
		return SoftReboot{Boot: boot, ID: id}
	case s.ID != id:
		return SoftReboot{Boot: boot, ID: id, Uptime: max(uptime, 1)}
	}
	return s
}

// Project returns that record, which is zero if it cannot be read.
func (d Dir) Project() Project {
	project, _ := readRecord[Project](d, projectFile)
	return project
}

// SaveProject replaces the project's record.
func (d Dir) SaveProject(project Project) error { return writeRecord(d, projectFile, project, false) }

// FailedApply is an apply that was settled with nobody there to see it.
type FailedApply struct {
	Settled time.Time `json:"settled"`
	Detail  string    `json:"detail"`
}

// FailedApply returns the one since the last good apply, or nil. It is in the folder of the queue unit.
func (d Dir) FailedApply() *FailedApply {
	failed, _ := readRecord[*FailedApply](d, failedApplyFile)
	return failed
}

// SaveFailedApply replaces that record, or with nil removes it.
func (d Dir) SaveFailedApply(failed *FailedApply) error {
	if failed == nil {
		return d.disk.Remove(d.path(failedApplyFile))
	}
	return writeRecord(d, failedApplyFile, failed, true)
}

// Seen returns, by service, the programs and paths that its scripts name and that an apply has found there.
func (d Dir) Seen() map[string][]string {
	seen, _ := readRecord[map[string][]string](d, seenFile)
	return seen
}

// SaveSeen replaces that record, which is in the folder of the queue unit.
func (d Dir) SaveSeen(seen map[string][]string) error { return writeRecord(d, seenFile, seen, false) }
