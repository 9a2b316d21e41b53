package checkout

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSpellingsOfOneRepositoryAgree(t *testing.T) {
	top := t.TempDir()
	for _, dir := range []string{"bare.git", "work/.git"} {
		if err := os.MkdirAll(filepath.Join(top, dir), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	repositories := [][]string{
		{
			"https://example.com/acme/jobs", "https://example.com/acme/jobs.git/",
			"HTTP://Example.COM:80/Acme/Jobs.git",
			"https://ci:hunter2@example.com/acme/jobs.git", "https://ci:p@%zz:hunter2@www.example.com//acme/%6Aobs",
			"https://example.com/acme/jobs.git?token=hunter2",
			"git@example.com:acme/jobs.git", "example.com:/acme/jobs",
			"ssh://git@example.com:2222/acme/jobs.git", "ssh://git@ssh.example.com:443/acme/jobs",
			"git://example.com/acme/jobs/.git", "ssh://example.com/~/acme/jobs", "example.com:~/acme/jobs",
		},
		{"https://example.com/acme/jobs2"},
		{"https://example.com/other/jobs"},
		{"https://example.org/acme/jobs"},
		{"ssh://git@[2001:db8::1]:22/jobs", "git@[2001:db8::1]:jobs.git"},
		{"ssh://git@[2001:db8::2]:22/jobs"},
		{"https://acme@dev.azure.com/acme/ops/_git/jobs", "git@ssh.dev.azure.com:v3/acme/ops/jobs"},
		{filepath.Join(top, "bare.git"), "bare", "./bare.git/", "file://" + filepath.ToSlash(top) + "/bare.git"},
		{"work", "work/.git", filepath.Join(top, "work")},
	}
	seen := map[string]string{}
	for _, spellings := range repositories {
		want := canonical(spellings[0], top)
		if other, taken := seen[want]; taken {
			t.Errorf("%s is taken for %s", spellings[0], other)
		}
		seen[want] = spellings[0]
		for _, spelling := range spellings {
			if got := canonical(spelling, top); got != want || strings.Contains(got, "hunter2") {
				t.Errorf("%s is %s, want %s", spelling, got, want)
			}
		}
	}
}
