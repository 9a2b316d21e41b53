package doctor

import (
	"bytes"
	"debug/buildinfo"
	"os"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
)

// checkRunnerAge warns of a settings.runner that is an earlier svcplan. It reads the program, and does not run it.
func checkRunnerAge(m *machine.Machine, runner string) []backends.Finding {
	if runner == m.Runner || isThisProgram(m.OnDisk(runner)) {
		return nil
	}
	binary, _ := os.ReadFile(m.OnDisk(runner)) // another check reports one that is missing
	info, err := buildinfo.Read(bytes.NewReader(binary))
	if err != nil || !strings.HasSuffix(info.Path, "/cmd/svcplan") || job.KnowsVocabulary(binary) {
		return nil
	}
	return []backends.Finding{warn("runner",
		"settings.runner, "+runner+", is an earlier svcplan, which passes over the fields that it does not know",
		"Upgrade it, or leave the setting out so that apply keeps a copy of its own.")}
}

func isThisProgram(path string) bool {
	self, _ := os.Executable() // if that cannot be told, the program is read
	own, ownErr := os.Stat(self)
	other, otherErr := os.Stat(path)
	return ownErr == nil && otherErr == nil && os.SameFile(own, other)
}
