package crontab_test

import (
	"os/exec"
	"testing"

	"github.com/svcplan/svcplan/internal/importer/internal/importtest"
)

func TestPercentFeedsStandardInput(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no sh")
	}
	r, err := importtest.Import("", `@daily echo 5\% && cat # it's a comment%one 'two'%%\%three`)
	if err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command("sh", "-c", importtest.Load(t, r).Services[0].Execution.Command.Script).Output()
	if want := "5%\none 'two'\n\n%three\n"; string(out) != want {
		t.Errorf("got %q, %v, want %q", out, err, want)
	}
}

func FuzzCrontab(f *testing.F) {
	importtest.AddSeeds(f, "../testdata/crontab.txtar")
	importtest.Fuzz(f, "crontab", "")
}
