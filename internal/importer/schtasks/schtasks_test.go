package schtasks_test

import (
	"testing"

	"github.com/svcplan/svcplan/internal/importer/internal/importtest"
)

func FuzzSchtasks(f *testing.F) {
	importtest.AddSeeds(f, "../testdata/schtasks.txtar")
	importtest.Fuzz(f, "schtasks", "")
}
