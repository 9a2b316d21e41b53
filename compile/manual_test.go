package compile

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
)

func glob(t *testing.T, patterns ...string) (paths []string) {
	t.Helper()
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(filepath.Join("..", pattern))
		paths = append(paths, matches...)
	}
	if len(paths) == 0 {
		t.Fatalf("nothing matches %v", patterns)
	}
	return paths
}

// wantNoLostRuns fails for a schedule that the plan would warn of.
func wantNoLostRuns(t *testing.T, p *Project) {
	t.Helper()
	for _, s := range p.Services {
		if gap := job.UncoveredGap(s.Schedule); gap.Length > 0 {
			t.Errorf("%s needs a catch_up_window of %v", s.ID, gap.Length)
		}
	}
}

// wantSound compiles a configuration for each host that it lists, or else for the given one.
func wantSound(t *testing.T, in Input) (warnings lang.Diagnostics) {
	t.Helper()
	var hosts []lang.Host
	for _, h := range Parse(in).Hosts() {
		hosts = append(hosts, lang.Host{
			OS: cmp.Or(h.OS, in.Host.OS), Arch: h.Arch, Name: h.Name, User: h.User, Home: cmp.Or(h.Home, in.Host.Home),
		})
	}
	if hosts == nil {
		hosts = []lang.Host{in.Host}
	}
	for _, in.Host = range hosts {
		p := mustLoad(t, in)
		wantNoLostRuns(t, p)
		warnings = append(warnings, p.Warnings...)
	}
	return warnings
}

func TestEveryConfigurationInTheManualCompiles(t *testing.T) {
	fenced := regexp.MustCompile("(?ms)^ *```hcl\r?\n(.*?)^ *```")
	bundled := regexp.MustCompile(`bundle\("(.+?)"\)`)
	for _, page := range glob(t, "*.md", "docs/*.md", "examples/*/*.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for i, block := range fenced.FindAllSubmatch(text, -1) {
			name := fmt.Sprintf("%s#%d", filepath.Base(page), i+1)
			files := map[string]string{"a.hcl": string(block[1])}
			for _, call := range bundled.FindAllSubmatch(block[1], -1) {
				files[string(call[1])] = ""
			}
			t.Run(name, func(t *testing.T) { _ = wantSound(t, inputOf(files)) })
		}
	}
}

func TestEveryExampleCompilesForEverySystem(t *testing.T) {
	hosts := []lang.Host{linux, {OS: "darwin", Home: "/Users/me"}, {OS: "windows", Home: `C:\Users\me`}}
	for _, file := range glob(t, "examples/*/svcplan.hcl", "examples/*/svcplan.json", "examples/*/*/svcplan.hcl") {
		for _, host := range hosts {
			t.Run(filepath.Base(filepath.Dir(file))+"/"+host.OS, func(t *testing.T) {
				if warnings := wantSound(t, Input{Layers: []string{file}, Host: host}); len(warnings) > 0 {
					t.Error(warnings)
				}
			})
		}
	}
}
