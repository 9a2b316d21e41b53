package zinit

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/svcplan/svcplan/internal/hcltext"
)

// commandOfLine makes a list of a line that needs no shell.
func commandOfLine(line string) hcltext.Expr {
	if words, ok := plainWords(line); ok {
		return hcltext.Strings(words)
	}
	return hcltext.String(line)
}

// plainWords splits a shell command that is only a program and fixed arguments.
func plainWords(line string) (words []string, ok bool) {
	const longest = 8 << 10 // the parser recurses on nested commands
	if len(line) > longest {
		return nil, false
	}
	file, err := syntax.NewParser(syntax.Variant(syntax.LangPOSIX)).Parse(strings.NewReader(line), "")
	if err != nil || len(file.Stmts) != 1 {
		return nil, false
	}
	stmt := file.Stmts[0]
	call, ok := stmt.Cmd.(*syntax.CallExpr)
	isPlainCall := ok && len(call.Assigns) == 0 && len(stmt.Redirs) == 0
	hasOperator := stmt.Background || stmt.Negated
	if !isPlainCall || hasOperator {
		return nil, false
	}
	for _, word := range call.Args {
		if !isFixed(word.Parts, false) {
			return nil, false
		}
	}
	words, err = expand.Fields(nil, call.Args...)
	if err != nil || len(words) == 0 {
		return nil, false
	}
	return words, !isShellOnly(words[0])
}

// isFixed reports whether neither a shell nor svcplan would expand anything in a word.
func isFixed(parts []syntax.WordPart, quoted bool) bool {
	return !slices.ContainsFunc(parts, func(part syntax.WordPart) bool {
		switch part := part.(type) {
		case *syntax.Lit:
			isExpanded := !quoted && strings.ContainsAny(part.Value, `*?[~{\`)
			return isExpanded || strings.HasPrefix(part.Value, "~/")
		case *syntax.SglQuoted:
			return strings.HasPrefix(part.Value, "~/")
		case *syntax.DblQuoted:
			return !isFixed(part.Parts, true)
		}
		return true
	})
}

func isShellOnly(word string) bool {
	return slices.Contains([]string{
		"exec", "exit", "cd", ".", ":", "eval", "export", "set", "trap", "umask", "ulimit", "wait", "command", "kill",
	}, word)
}
