package queue

import (
	"slices"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

func TestTargetsThatReadAlikeDifferByTheirSecrets(t *testing.T) {
	service := func(id, hook string) string {
		return `service "` + id + `" {
			command = "true"
			secret "HOOK" { from_file = "~/` + hook + `" }
			notify { url = "$HOOK" }
		}
		`
	}
	config := service("a", "ops") + service("b", "ops") + service("c", "dev")
	files := jobtest.Install(t, t.TempDir(), config, time.Now())
	var got []string
	for _, l := range Listeners([]*job.File{files["a"], files["b"], files["c"]}) {
		got = append(got, l.File.Service.ID)
	}
	if want := []string{"a", "c"}; !slices.Equal(got, want) {
		t.Errorf("the listeners are %v, want %v", got, want)
	}
}
