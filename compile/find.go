package compile

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/svcplan/svcplan/lang"
)

// Find returns the layers to use when none are named: those of SVCPLAN_CONFIG,
// else svcplan.hcl or svcplan.json in the working folder, else svcplan in the
// user's configuration folder. It returns nil if there are none.
func Find(environ []string) []string {
	env := map[string]string{}
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		env[name] = value
	}
	if layers := env["SVCPLAN_CONFIG"]; layers != "" {
		return filepath.SplitList(layers)
	}

	candidates := []string{"svcplan.hcl", "svcplan.json"}
	switch {
	case env["XDG_CONFIG_HOME"] != "":
		candidates = append(candidates, filepath.Join(env["XDG_CONFIG_HOME"], "svcplan"))
	case runtime.GOOS == "windows" && env["APPDATA"] != "":
		candidates = append(candidates, filepath.Join(env["APPDATA"], "svcplan"))
	case env["HOME"] != "":
		candidates = append(candidates, filepath.Join(env["HOME"], ".config", "svcplan"))
	}
	for _, path := range candidates {
		if _, err := os.Lstat(path); err != nil {
			continue
		}
		if files, _ := lang.Files(path); len(files) > 0 {
			return []string{path}
		}
	}
	return nil
}
