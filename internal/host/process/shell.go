package process

import (
	"errors"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
)

// Script returns the command that gives script to shell, or to the system's own
// if shell is empty. The arguments stay data: a POSIX shell has them as "$@".
// cmd.exe and PowerShell would read them as more script, so they are given
// SVCPLAN_ARG1 and so on instead.
func Script(shell []string, script string, args []string) Command {
	if len(shell) == 0 {
		shell = ospath.OS(runtime.GOOS).Shell()
	}
	c := Command{Argv: append(slices.Clone(shell), script)}
	name := shell[0][strings.LastIndexAny(shell[0], `/\`)+1:]
	switch strings.TrimSuffix(strings.ToLower(name), ".exe") {
	case "cmd":
		// With /s it drops the outer quotes and takes the rest as it stands.
		c.Line = `"` + shell[0] + `" ` + strings.Join(shell[1:], " ") + ` "` + script + `"`
		fallthrough
	case "powershell", "pwsh":
		for i, arg := range args {
			c.Env = append(c.Env, "SVCPLAN_ARG"+strconv.Itoa(i+1)+"="+arg)
		}
	default:
		if len(args) > 0 {
			c.Argv = append(append(c.Argv, name), args...)
		}
	}
	return c
}

// BatchLine returns the command line that has cmd.exe run a batch file with
// exactly these arguments. The usual quoting would let them run commands.
func BatchLine(file string, args []string) (string, error) {
	// An empty slice of %cd% between two percent signs keeps them from pairing up.
	escape := strings.NewReplacer(`"`, `""`, `%`, `%%cd:~,%`)
	words := []string{`"` + escape.Replace(file) + `"`}
	for _, arg := range args {
		if strings.ContainsAny(arg, "\r\n") {
			return "", errors.New("a batch file cannot be given an argument with a line break")
		}
		if arg == "" || strings.ContainsAny(arg, " \t\"%&|<>()^!,;=") {
			trailing := arg[len(strings.TrimRight(arg, `\`)):]
			arg = `"` + escape.Replace(arg) + trailing + `"`
		}
		words = append(words, arg)
	}
	return `cmd.exe /d /e:on /v:off /s /c "` + strings.Join(words, " ") + `"`, nil
}
