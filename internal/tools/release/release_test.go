package main

import (
	"archive/zip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/cli"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
)

func shell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func skipUnlessRequested(t *testing.T) {
	if os.Getenv("SVCPLAN_TEST_INSTALL") == "" {
		t.Skip("set SVCPLAN_TEST_INSTALL=1; this builds svcplan and nfpm")
	}
	t.Parallel()
}

func checkMainJob(t *testing.T, scope backends.Scope, program string) {
	t.Helper()
	m := systemdtest.New(t, scope)
	if out, err := m.Command(t.Context(), "sh", "testdata/main-job.sh", program).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestPackageDoesTheMainJob(t *testing.T) {
	skipUnlessRequested(t)
	dir := t.TempDir()
	if err := run("1.2.3", dir, []string{"linux/" + runtime.GOARCH}); err != nil {
		t.Fatal(err)
	}
	out := shell(t, dir, `
		sha256sum --check SHA256SUMS
		dpkg-deb --extract *.deb deb
		tar -xzf *.tar.gz
		cmp svcplan_*/svcplan deb/usr/bin/svcplan
		bash -n deb/usr/share/bash-completion/completions/svcplan
		zcat deb/usr/share/man/man1/svcplan-apply.1.gz
		svcplan_*/svcplan version`)
	for _, want := range []string{".deb: OK", ".rpm: OK", ".tar.gz: OK", `\-\-yes`, "svcplan 1.2.3 "} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
	checkMainJob(t, backends.System, dir+"/deb/usr/bin/svcplan")
}

func TestCloneAndGoInstallDoesTheMainJob(t *testing.T) {
	skipUnlessRequested(t)
	dir := t.TempDir()
	checkout := strings.TrimSpace(shell(t, ".", "git rev-parse --show-toplevel"))
	shell(t, dir, `git clone -q "file://`+checkout+`" clone && cd clone &&
		GOBIN=$OLDPWD/bin go install ./cmd/svcplan && rm -rf ../clone`)
	checkMainJob(t, backends.User, dir+"/bin/svcplan")
}

func TestWindowsArchiveHoldsOneFolder(t *testing.T) {
	stage := t.TempDir()
	r := release{version: "1.2.3", source: "../../..", out: t.TempDir(), date: time.Now()}
	if err := r.stageDocuments(stage, "windows"); err != nil {
		t.Fatal(err)
	}
	name, err := r.archive(stage, "base", "windows")
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.OpenReader(filepath.Join(r.out, name))
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	for _, want := range []string{"base/LICENSE", "base/completions/svcplan.ps1", "base/docs/platforms.md"} {
		if _, err := archive.Open(want); err != nil {
			t.Error(err)
		}
	}
}

func TestManPagesGiveNoWarnings(t *testing.T) {
	if _, err := exec.LookPath("groff"); err != nil {
		t.Skip(err)
	}
	root := cli.Commands()
	for _, command := range append(documented(root), root) {
		cmd := exec.Command("groff", "-man", "-Tutf8", "-ww", "-z")
		cmd.Stdin = strings.NewReader(release{version: "1.2.3", date: time.Now()}.manPage(command))
		if out, err := cmd.CombinedOutput(); err != nil || len(out) > 0 {
			t.Errorf("%s: %v\n%s", pageName(command), err, out)
		}
	}
}
