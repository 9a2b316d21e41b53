package launchd_test

import (
	"slices"
	"testing"

	"howett.net/plist"

	"github.com/svcplan/svcplan/internal/importer/internal/importtest"
	"github.com/svcplan/svcplan/internal/job"
)

func TestBinaryPlist(t *testing.T) {
	keys := map[string]any{"Label": "x", "ProgramArguments": []string{"a", "e\u0301"}, "StartInterval": 60}
	data, err := plist.Marshal(keys, plist.BinaryFormat)
	if err != nil {
		t.Fatal(err)
	}
	r, err := importtest.Import("", string(data))
	if err != nil {
		t.Fatal(err)
	}
	s := importtest.Load(t, r).Services[0]
	if !slices.Equal(s.Execution.Command.Argv, []string{"a", "e\u0301"}) || job.Describe(s.Schedule) != "every 1m" {
		t.Error(r.HCL)
	}
}

func FuzzLaunchd(f *testing.F) {
	importtest.AddSeeds(f, "../testdata/launchd.txtar")
	importtest.Fuzz(f, "launchd", "")
}
