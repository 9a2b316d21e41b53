package doctor

import (
	"fmt"
	"path/filepath"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/mounts"
	"github.com/svcplan/svcplan/internal/machine"
)

// checkStatePlace has a warning for each thing that makes the state folder's place a bad one.
func checkStatePlace(m *machine.Machine) []backends.Finding {
	var findings []backends.Finding
	for _, finding := range []backends.Finding{checkStateDisk(m), StateOwner(m)} {
		if finding.Status != backends.Pass {
			findings = append(findings, finding)
		}
	}
	return findings
}

// checkStateDisk looks for a network file system. SQLite's write-ahead log is shared through
// memory, so two hosts with one home folder would corrupt the store.
func checkStateDisk(m *machine.Machine) backends.Finding {
	const name = "state-disk"
	dir := m.Disk().Dir
	// A tree under --root is on another disk by the time that its jobs run.
	if resolved, err := filepath.EvalSymlinks(nearestExisting(dir)); err == nil && m.Live() {
		if kind := mounts.Network(resolved); kind != "" {
			const unsafe = "%s is on a network file system (%s), where SQLite can corrupt the record of runs"
			return warn(name, fmt.Sprintf(unsafe, dir, kind),
				"Destroy the projects, set SVCPLAN_STATE_DIR to a folder on a local disk, and apply them again.")
		}
	}
	return pass(name, "%s is on a local disk", dir)
}

// StateOwner warns root of keeping its state in another account's folder, as under a sudo that keeps HOME.
func StateOwner(m *machine.Machine) backends.Finding {
	const name = "state-owner"
	if dir := m.OthersFolder(); dir != "" {
		return warn(name, dir+" belongs to another account, which cannot change what root writes there",
			"Run svcplan as that account, or for root's own jobs set HOME to root's (`sudo -H`).")
	}
	return pass(name, "the state is in no other account's folder")
}
