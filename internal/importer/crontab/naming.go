package crontab

import (
	slashpath "path"
	"slices"
	"strings"
)

// nameOfScript guesses what a person would call a shell command: the program
// that does the work, with its subcommand.
func nameOfScript(script string) string {
	isOperator := func(r rune) bool { return strings.ContainsRune("&|;(){}", r) }
	for _, command := range strings.FieldsFunc(script, isOperator) {
		words := strings.Fields(command)
		if len(words) > 0 && isBuiltin(words[0]) {
			continue
		}
		for i, word := range words {
			word = strings.Trim(word, `"'`)
			base := slashpath.Base(word)
			isArgument := strings.ContainsAny(base[:1], "-0123456789<>$") ||
				strings.Contains(word, "=") ||
				strings.HasSuffix(base, ".lock")
			if isArgument || isWrapper(base) {
				continue
			}
			name := strings.TrimSuffix(base, slashpath.Ext(base))
			if i+1 < len(words) && isPlainName(words[i+1]) {
				name += "-" + words[i+1]
			}
			return strings.ReplaceAll(name, "_", "-")
		}
	}
	return ""
}

func isPlainName(word string) bool {
	return word != "" && word[0] >= 'a' && strings.Trim(word, "abcdefghijklmnopqrstuvwxyz0123456789_-") == ""
}

func isBuiltin(word string) bool {
	builtins := []string{"cd", "source", ".", "export", "test", "[", "[[", "command", "sleep", "umask", "set"}
	return slices.Contains(builtins, word)
}

// isWrapper recognises a program that only runs another.
func isWrapper(program string) bool {
	return slices.Contains([]string{
		"sh", "bash", "dash", "zsh",
		"env", "exec", "nice", "ionice", "nohup", "flock", "timeout", "chronic", "sudo", "time",
		"python", "php", "perl", "ruby", "node",
	}, strings.TrimRight(program, "0123456789."))
}
