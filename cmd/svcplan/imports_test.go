package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// TestImportsPointDown holds the code to the table in the architecture guide: a
// package imports only packages of its own row and of rows below it.
func TestImportsPointDown(t *testing.T) {
	const module = "github.com/svcplan/svcplan/"
	guide, err := os.ReadFile("../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(guide), "| Packages | Job |")
	table, _, _ = strings.Cut(table, "\n\n")
	rows := map[string]int{}
	for i, row := range strings.Split(table, "\n") {
		names, _, _ := strings.Cut(strings.TrimPrefix(row, "|"), "|")
		for _, name := range regexp.MustCompile("`(.+?)`").FindAllStringSubmatch(names, -1) {
			rows[name[1]] = i
		}
	}

	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	rowOf := func(path string) (row int, ours bool) {
		name, ours := strings.CutPrefix(path, module)
		if strings.HasPrefix(name, "backends/internal/") {
			name = "backends/internal/..."
		}
		row, listed := rows[name]
		if ours && !listed {
			t.Fatalf("the table does not have %s", name)
		}
		return row, ours
	}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		own, _ := rowOf(paths[0])
		for _, imported := range paths[1:] {
			if row, ours := rowOf(imported); ours && row < own {
				t.Errorf("%s imports %s, which is above it", paths[0], imported)
			}
		}
	}
}
