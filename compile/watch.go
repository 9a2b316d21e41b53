package compile

import (
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// checkWatched checks the paths of watch and of lifecycle.restart_on.
func (d *draft) checkWatched() {
	for _, s := range d.value.Get("schedule").All() {
		paths := s.Get("watch")
		if given := d.checkWatchedPaths(paths); paths != nil && given == 0 {
			d.fail(paths, "watch has no path", `Name the files or folders, as in watch = ["~/inbox"].`)
		}
	}
	if d.service.Continuous() {
		d.checkWatchedPaths(d.value.Get("lifecycle", "restart_on"))
	} else {
		d.forbid("lifecycle.restart_on", "is for continuous services",
			"To run a job when files change, write schedule { watch = [...] }.")
	}
}

func (d *draft) checkWatchedPaths(paths *lang.Value) (given int) {
	for _, path := range oneOrMore(paths) {
		if isSet(path) {
			given++
		}
		switch {
		case strings.Contains(path.Text, "*"):
			d.fail(path, "A watched path cannot be a pattern",
				"Name a file, or its folder. "+
					"To run a job only for some files, add condition { file_exists = PATTERN }.")
		case strings.ContainsFunc(path.Text, unicode.IsControl):
			d.fail(path, "A watched path cannot hold control characters",
				"For a backslash write two, or use forward slashes.")
		}
	}
	return given
}

// finishWatched adds the default of settle, which the schema cannot have without changing every job file.
func finishWatched(s *schema.Service) {
	for i := range s.Schedule {
		if trigger := &s.Schedule[i]; trigger.Type == schema.ScheduleWatch && trigger.Settle == 0 {
			trigger.Settle = schema.Duration(job.DefaultSettle)
		}
	}
	if !s.Continuous() {
		s.Lifecycle.RestartOn = nil
	}
}
