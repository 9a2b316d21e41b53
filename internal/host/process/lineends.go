package process

import (
	"bytes"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/svcplan/svcplan/internal/host/account"
)

// ScriptWithCRLF returns the script that argv runs, if a carriage return ends its first line and
// keeps it from working. The other arguments are as for [LookPathAs].
func ScriptWithCRLF(user *account.User, argv, path []string, dir string) string {
	if runtime.GOOS == "windows" || len(argv) == 0 {
		return ""
	}
	script, _ := LookPathAs(user, argv[0], path, dir) // one that is not found has no first line
	start := "#!"
	isShell := slices.Contains([]string{"sh", "bash", "dash", "zsh"}, filepath.Base(argv[0]))
	if isShell && len(argv) > 1 {
		script, start = within(dir, argv[1]), ""
	}
	content, _ := user.ReadInput(script, 256)
	line, _, ended := bytes.Cut(content, []byte("\n"))
	if ended && bytes.HasPrefix(line, []byte(start)) && bytes.HasSuffix(line, []byte("\r")) {
		return script
	}
	return ""
}
