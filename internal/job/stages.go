package job

import (
	"cmp"
	"slices"
	"time"

	"github.com/svcplan/svcplan/schema"
)

// Stages lists the stages that the service's profile runs.
func Stages(s *schema.Service) []schema.Stage {
	profile, chosen := s.Profiles[s.UseProfile]
	leftOut := func(stage schema.Stage) bool { return chosen && !slices.Contains(profile.Stages, stage.Name) }
	return slices.DeleteFunc(slices.Clone(s.Stages), leftOut)
}

// CleanUpTime is how long a stage that always runs may go on once its run has timed out or been stopped.
func CleanUpTime(stage schema.Stage) time.Duration {
	const usual = 30 * time.Second // with the usual stop_timeout, within the minute that launchd allows
	return cmp.Or(stage.Timeout.Std(), usual)
}

// StopTime is the longest that a run may take to end once it is told to.
func StopTime(s *schema.Service) time.Duration {
	total := s.Lifecycle.StopTimeout.Std()
	for _, stage := range Stages(s) {
		if stage.Always {
			total += CleanUpTime(stage) + s.Lifecycle.StopTimeout.Std()
		}
	}
	return total
}
