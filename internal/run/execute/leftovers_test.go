package execute

import (
	"testing"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

func TestKillModeCountsOnlyOnSystemd(t *testing.T) {
	for backend, want := range map[string]bool{"systemd": true, "schtasks": false} {
		f := &job.File{Backend: backend}
		f.Service.Systemd = &schema.Systemd{Service: map[string]schema.Strings{"KillMode": {"mixed", "process"}}}
		if got := outlivesRunner(f); got != want {
			t.Errorf("on %s, what a job leaves is left alone: %t", backend, got)
		}
	}
}
