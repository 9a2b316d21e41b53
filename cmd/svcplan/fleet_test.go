//go:build fleet

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
)

// TestFleet runs the Ansible example over SSH against three hosts, each with a system manager of its own.
// Each connection starts an sshd within its host's namespaces, so no port is opened.
//
//	.ci/fleet
func TestFleet(t *testing.T) {
	sshd, err := exec.LookPath("sshd")
	if err != nil {
		t.Fatal(err, "; .ci/fleet provides one")
	}
	bin := t.TempDir()
	for _, name := range []string{"web1", "db1", "web2"} {
		writeEntrance(t, filepath.Join(bin, "on-"+name), systemdtest.New(t, backends.System))
	}
	params := scriptParams(func(env *testscript.Env) error {
		env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
		env.Setenv("HOME", env.WorkDir)
		env.Setenv("SSHD", sshd)
		return nil
	})
	params.Dir = "testdata/fleet"
	testscript.Run(t, params)
}

// writeEntrance writes a program that runs its arguments beside the manager.
func writeEntrance(t *testing.T, path string, m *systemdtest.Manager) {
	t.Helper()
	var words []string
	for _, word := range m.Command(t.Context(), "env", "HOME="+m.Home).Args {
		words = append(words, "'"+strings.ReplaceAll(word, "'", `'\''`)+"'")
	}
	script := fmt.Sprintf("#!/bin/sh\nexec %s \"$@\"\n", strings.Join(words, " "))
	if err := os.WriteFile(path, []byte(script), 0o755); err != nil {
		t.Fatal(err)
	}
}
