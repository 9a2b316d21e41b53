package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/svcplan/svcplan/internal/cli/view"
)

func TestTheManualHasEveryCommand(t *testing.T) {
	const page = "../../docs/commands.md"
	var want strings.Builder
	reference(Commands()).Text(view.NewPage(&want, false, 80))
	if os.Getenv("SVCPLAN_UPDATE") != "" {
		if err := os.WriteFile(page, []byte(want.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got, err := os.ReadFile(page)
	if diff := cmp.Diff(string(got), want.String()); err != nil || diff != "" {
		t.Errorf("%s is out of date; run this test with SVCPLAN_UPDATE=1: %v\n%s", page, err, diff)
	}
}

func TestHelpHasAnExampleAndFitsATerminal(t *testing.T) {
	for _, c := range reference(Commands()).Commands {
		if !strings.Contains(c.Example, " "+c.Name) {
			t.Errorf("%s has no example", c.Name)
		}
		var help strings.Builder
		if status := Main([]string{c.Name, "--help"}, nil, &help, &help); status != 0 {
			t.Errorf("%s --help exits with %d", c.Name, status)
		}
		for line := range strings.SplitSeq(help.String(), "\n") {
			if len([]rune(line)) > 80 && !strings.Contains(c.Example, line) {
				t.Errorf("%s: too wide: %s", c.Name, line)
			}
		}
	}
}
