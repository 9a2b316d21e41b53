package crontab

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

// HasUserColumn guesses whether a crontab is the system's.
func HasUserColumn(src source.File) bool {
	if path := filepath.ToSlash(src.Path); strings.HasSuffix(path, "etc/crontab") || strings.Contains(path, "cron.d/") {
		return true
	}
	accounts := []string{"root", "www-data", "nobody", "daemon", "apache", "www", "ubuntu", "ec2-user", "pi"}
	return slices.ContainsFunc(jobLines(src.Text), func(line string) bool {
		_, command := splitJob(line)
		first, rest := lex.CutWord(command)
		return rest != "" && slices.Contains(accounts, first)
	})
}

// mayBeUser reports whether a command reads as a name and then a program.
func mayBeUser(command string) bool {
	first, rest := lex.CutWord(command)
	next, _ := lex.CutWord(rest)
	isProgram := isWrapper(first) || isBuiltin(first)
	commandFollows := strings.Contains(next, "bin/") || next == "cd"
	return isPlainName(first) && !isProgram && commandFollows
}
