package schematree

import (
	"strings"
	"testing"
)

func TestID(t *testing.T) {
	for name, want := range map[string]string{
		"Übersicht (täglich)": "ubersicht-taglich", ".dotfiles": "dotfiles", "2 jobs": "job-2-jobs", "备份": "job",
		strings.Repeat("a", 70): strings.Repeat("a", MaxID),
	} {
		if got := ID(name, "job"); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}
