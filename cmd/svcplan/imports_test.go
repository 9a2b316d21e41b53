package main

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/svcplan/svcplan/"

// ownPackage is one of the module's packages. Paths are without the module's, and tests do not count.
type ownPackage struct {
	path string
	// imports are the module's packages that it imports, and deps adds the indirect ones.
	imports, deps []string
}

func listPackages(t *testing.T) []ownPackage {
	t.Helper()
	dependOnSources()
	const format = `{{.ImportPath}}|{{join .Imports " "}}|{{join .Deps " "}}`
	listing, err := exec.Command("go", "list", "-f", format, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	own := func(paths string) (found []string) {
		for path := range strings.FieldsSeq(paths) {
			if short, ok := strings.CutPrefix(path, module); ok {
				found = append(found, short)
			}
		}
		return found
	}
	var packages []ownPackage
	for line := range strings.Lines(string(listing)) {
		fields := strings.Split(line, "|")
		packages = append(packages, ownPackage{own(fields[0])[0], own(fields[1]), own(fields[2])})
	}
	return packages
}

// within reports whether path is the package folder, or lies below it.
func within(path, folder string) bool { return strings.HasPrefix(path+"/", folder+"/") }

// TestImportsPointDown holds the code to the table in the architecture guide: a package
// imports only from its own folder and from rows below it. So the folders have no cycle.
func TestImportsPointDown(t *testing.T) {
	guide, err := os.ReadFile("../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(guide), "| Folder | Job |")
	table, _, _ = strings.Cut(table, "\n\n")
	rows := map[string]int{}
	for i, row := range strings.Split(table, "\n") {
		folders, _, _ := strings.Cut(strings.TrimPrefix(row, "|"), "|")
		for _, folder := range regexp.MustCompile("`(.+?)`").FindAllStringSubmatch(folders, -1) {
			rows[folder[1]] = i
		}
	}
	folderOf := func(path string) string {
		for folder := range rows {
			if within(path, folder) {
				return folder
			}
		}
		t.Fatalf("the table does not have %s", path)
		return ""
	}

	for _, p := range listPackages(t) {
		own := folderOf(p.path)
		for _, imported := range p.imports {
			if other := folderOf(imported); other != own && rows[other] <= rows[own] {
				t.Errorf("%s imports %s, which is not below it", p.path, imported)
			}
		}
	}
}

func TestApplyingAndRunningStayApart(t *testing.T) {
	const onlyJobFiles = "a run knows its job file, and nothing of configurations or plans"
	const onlyScheduler = "only the scheduler starts a runner"
	bans := []struct{ from, to, why string }{
		{"internal/run", "internal/change", onlyJobFiles},
		{"internal/run", "compile", onlyJobFiles},
		{"internal/run", "lang", onlyJobFiles},
		{"internal/change", "internal/run/runner", onlyScheduler},
		{"internal/control", "internal/run/runner", onlyScheduler},
	}
	packages := listPackages(t)
	for _, ban := range bans {
		for _, folder := range []string{ban.from, ban.to} {
			if !slices.ContainsFunc(packages, func(p ownPackage) bool { return within(p.path, folder) }) {
				t.Errorf("there is no package in %s", folder)
			}
		}
		for _, p := range packages {
			for _, dep := range p.deps {
				if within(p.path, ban.from) && within(dep, ban.to) {
					t.Errorf("%s depends on %s, but %s", p.path, dep, ban.why)
				}
			}
		}
	}
}
