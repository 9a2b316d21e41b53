// Package lex cuts, quotes and reads the single words that several formats have
// in common. Its functions stand alone; start with [CutWord].
package lex

import (
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/internal/host/unitvalue"
)

// CutWord splits text at its first white space.
func CutWord(text string) (word, rest string) {
	if end := strings.IndexFunc(text, unicode.IsSpace); end >= 0 {
		return text[:end], strings.TrimSpace(text[end:])
	}
	return text, ""
}

// Unquote removes a pair of single or double quotes from around text.
func Unquote(text string) string {
	if len(text) < 2 {
		return text
	}
	first, last := text[0], text[len(text)-1]
	isQuote := first == '"' || first == '\''
	if isQuote && first == last {
		return text[1 : len(text)-1]
	}
	return text
}

// ShellQuote quotes word for a POSIX shell, if it needs that.
func ShellQuote(word string) string {
	const safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:,+@"
	if word != "" && strings.Trim(word, safe) == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// IsTrue reports whether value is one of systemd's words for true, which include those of the other formats.
func IsTrue(value string) bool { return unitvalue.IsTrue(value) }

// SplitCamel puts a hyphen between the words of a name in camel case.
func SplitCamel(name string) string {
	var out strings.Builder
	afterLower := false
	for _, c := range []byte(name) {
		isUpper := 'A' <= c && c <= 'Z'
		if isUpper && afterLower {
			out.WriteByte('-')
		}
		out.WriteByte(c)
		afterLower = 'a' <= c && c <= 'z'
	}
	return out.String()
}
