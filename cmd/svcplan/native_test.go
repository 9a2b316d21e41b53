//go:build native

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestNative drives this machine's own scheduler, in the scope that
// SVCPLAN_SCOPE names. It installs the project svcplan-selftest and removes it.
//
//	go test -tags native -run TestNative ./cmd/svcplan
func TestNative(t *testing.T) {
	t.Cleanup(func() {
		program := filepath.Join(os.Getenv(binVariable), "svcplan")
		destroy := exec.Command(program, "destroy", "--project", "svcplan-selftest", "--all", "--yes")
		if out, err := destroy.CombinedOutput(); err != nil {
			t.Errorf("cleaning up: %v\n%s", err, out)
		}
	})
	params := scriptParams(func(env *testscript.Env) error {
		for _, entry := range os.Environ() {
			if name, value, _ := strings.Cut(entry, "="); name != "" && !strings.EqualFold(name, "PATH") {
				env.Setenv(name, value)
			}
		}
		return nil
	})
	params.Files = []string{"testdata/systemd/portable_lifecycle.txtar"}
	testscript.Run(t, params)
}
