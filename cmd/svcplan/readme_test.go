package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// TestTheReadmeShowsWhatItsCommandPrints runs the README's first command on the
// configuration that it shows.
func TestTheReadmeShowsWhatItsCommandPrints(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the README shows systemd's files")
	}
	t.Parallel()
	readme, err := os.ReadFile("../../README.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(string(readme), 3)
	configuration, commands, output := blocks[0][1], blocks[1][1], blocks[2][1]
	example, err := os.ReadFile("../../examples/quickstart/svcplan.hcl")
	if err != nil || string(example) != configuration {
		t.Errorf("the README does not show examples/quickstart: %v", err)
	}

	checkout := t.TempDir()
	if err := os.CopyFS(filepath.Join(checkout, "examples"), os.DirFS("../../examples")); err != nil {
		t.Fatal(err)
	}
	command, _, _ := strings.Cut(strings.ReplaceAll(commands, "\\\n", ""), "\n")
	args := strings.Fields(strings.TrimPrefix(command, "go run ./cmd/svcplan"))
	cmd := exec.Command(filepath.Join(os.Getenv(binVariable), "svcplan"), args...)
	cmd.Dir, cmd.Env = checkout, []string{"HOME=" + checkout}
	got, err := cmd.Output()
	dueTimes := regexp.MustCompile(`(?m)^( +next +).*`)
	timeless := func(text string) string { return dueTimes.ReplaceAllString(text, "$1") }
	if diff := cmp.Diff(timeless(output), timeless(string(got))); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}
