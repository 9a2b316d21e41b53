package systemd

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// watchPoll is how often a runner looks for what a path unit misses: a change in a
// subfolder, behind a link, or made by another machine.
const watchPoll = 5 * time.Minute

// watcher returns the job's path unit, or nil if it needs none.
func watcher(job backends.Job) (*unitFile, error) {
	dir, paths := job.Wakeups.WatchDir, job.Wakeups.WatchPaths
	if dir == "" && len(paths) == 0 {
		return nil, nil
	}
	f := newUnitFile("Watches for work for " + job.String())
	// By default it would start before basic.target, and a state folder on the network is mounted after that.
	f.set("DefaultDependencies", "no")
	f.set("After", "sysinit.target")
	f.set("Before", "shutdown.target")
	f.set("Conflicts", "shutdown.target")
	f.noStartLimit()
	f.section("Path")
	if !fitsOnLine(dir) {
		return nil, fmt.Errorf("systemd cannot watch the folder %q; "+
			"set SVCPLAN_STATE_DIR to a path without control characters", dir)
	} else if dir != "" {
		f.set("DirectoryNotEmpty", literal(dir))
	}
	for _, watched := range paths {
		watched = path.Clean(watched)
		if strings.TrimRight(watched, ` \`) != watched {
			watched += "/" // or systemd would drop the space, or join the next line
		}
		if !path.IsAbs(watched) || !fitsOnLine(watched) {
			return nil, fmt.Errorf("systemd cannot watch %q; use an absolute path without control characters", watched)
		}
		f.set("PathModified", literal(watched)) // PathChanged waits until a file is closed
	}
	f.set("TriggerLimitIntervalSec", "0") // a burst of events would fail the unit for good
	return f, nil
}

// hiddenBySandbox warns of the watched paths that the sandbox's private /tmp hides.
func hiddenBySandbox(job backends.Job) (warnings []string) {
	for _, watched := range job.Wakeups.WatchPaths {
		holds := func(dir string) bool { return strings.HasPrefix(watched+"/", path.Clean(dir)+"/") }
		inTmp := holds("/tmp") || holds("/var/tmp")
		if job.Sandbox != nil && inTmp && !slices.ContainsFunc(job.Sandbox.Writable, holds) {
			warnings = append(warnings, "the sandbox has a /tmp of its own, so no change to "+watched+
				" is seen; add it to sandbox.writable.")
		}
	}
	return warnings
}
