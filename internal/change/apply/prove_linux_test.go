package apply

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

func TestARunnerThatCannotStartIsRefused(t *testing.T) {
	t.Parallel()
	backendtest.Each(t, func(t *testing.T, rig *backendtest.Rig) {
		s := newSweep(t, rig)
		// It has the mode of a program, so only a start tells.
		const breakRunner = `echo '#!/nowhere' >"$0.new" && chmod 755 "$0.new" && mv "$0.new" "$0"`
		_, err := backendtest.Exec(t.Context(), "sh", "-c", breakRunner, s.runner())
		must(t, err)

		_, err = s.applier(nil).Apply(t.Context(), s.to, Unreviewed)
		if err == nil || !strings.Contains(err.Error(), "cannot start: ") {
			t.Fatalf("the apply returned %v", err)
		}
		if diff := cmp.Diff(s.old, s.snapshot(s.units)); diff != "" {
			t.Errorf("the machine has changed, or its daemon was stopped:\n%s", diff)
		}

		a, warnings := s.applier(nil), ""
		a.Warn = func(text string) { warnings += text }
		must(t, os.Remove(a.folder("demo").Job("removed")))
		s.env["TOKEN"] = "old"
		_, err = a.Apply(t.Context(), plan.Restore("demo"), Unreviewed)
		if err != nil || !strings.Contains(warnings, "cannot start: ") {
			t.Errorf("a repair returned %v, and warned of %q", err, warnings)
		}
		s.apply(plan.Removal("demo", nil))
	})
}
