// Release builds what is published for a version: an archive for each target,
// .deb and .rpm packages for Linux, and their checksums. Run it in the checkout:
//
//	go run ./internal/tools/release -version 1.2.3
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	module     = "github.com/svcplan/svcplan"
	allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"
)

// release is one version being built.
type release struct {
	version string
	// source is the checkout, and out the folder for the results.
	source, out string
	// date stamps every file, so that one commit always gives the same bytes.
	date time.Time
}

func main() {
	log.SetFlags(0)
	version := flag.String("version", "", "the `version`, such as 1.2.3")
	out := flag.String("out", "dist", "the `folder` to write to")
	targets := flag.String("targets", allTargets, "a `list` of OS/ARCH")
	flag.Parse()
	if err := run(strings.TrimPrefix(*version, "v"), *out, strings.Split(*targets, ",")); err != nil {
		log.Fatal("release: ", err)
	}
}

func run(version, out string, targets []string) (err error) {
	if !regexp.MustCompile(`^\d+\.\d+\.\d+(-[\w.]+)?$`).MatchString(version) {
		return errors.New("-version must be like 1.2.3 or 1.2.3-rc1")
	}
	for _, target := range targets {
		if !slices.Contains(strings.Split(allTargets, ","), target) {
			return fmt.Errorf("there is no target %q; choose from %s", target, allTargets)
		}
	}
	r := release{version: version, date: commitDate()}
	if r.source, err = output("go", "list", "-m", "-f", "{{.Dir}}", module); err != nil {
		return err
	}
	if r.out, err = filepath.Abs(out); err != nil {
		return err
	}
	if err := os.MkdirAll(r.out, 0o755); err != nil {
		return err
	}
	var built []string
	for _, target := range targets {
		goos, arch, _ := strings.Cut(target, "/")
		names, err := r.build(goos, arch)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		log.Print(strings.Join(names, "\n"))
		built = append(built, names...)
	}
	return r.writeChecksums(built)
}

// build makes the files for one target, and returns their names.
func (r release) build(goos, arch string) (names []string, err error) {
	stage, err := os.MkdirTemp("", "svcplan-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(stage)

	compile := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-o", stage,
		"-ldflags=-s -w -X "+module+"/internal/cli.version="+r.version, module+"/cmd/svcplan")
	if err := runWith(compile, "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+arch); err != nil {
		return nil, err
	}
	if err := r.stageDocuments(stage, goos); err != nil {
		return nil, err
	}
	base := fmt.Sprintf("svcplan_%s_%s_%s", r.version, goos, arch)
	archive, err := r.archive(stage, base, goos)
	if err != nil || goos != "linux" {
		return []string{archive}, err
	}
	names = []string{archive, base + ".deb", base + ".rpm"}
	return names, errors.Join(r.pack(stage, arch, names[1]), r.pack(stage, arch, names[2]))
}

// writeChecksums writes the list that `sha256sum --check` reads.
func (r release) writeChecksums(names []string) error {
	var list []byte
	for _, name := range slices.Sorted(slices.Values(names)) {
		content, err := os.ReadFile(filepath.Join(r.out, name))
		if err != nil {
			return err
		}
		list = fmt.Appendf(list, "%x  %s\n", sha256.Sum256(content), name)
	}
	return os.WriteFile(filepath.Join(r.out, "SHA256SUMS"), list, 0o644)
}

// commitDate returns the time of the last commit, or outside a Git checkout the current time.
func commitDate() time.Time {
	text, _ := output("git", "log", "-1", "--format=%ct")
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil {
		return time.Unix(seconds, 0).UTC()
	}
	return time.Now().UTC()
}

func output(name string, args ...string) (string, error) {
	cmd := exec.Command(name, args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	return strings.TrimSpace(string(out)), err
}

func runWith(cmd *exec.Cmd, env ...string) error {
	cmd.Env = append(os.Environ(), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}
