package lang

import (
	"regexp"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"
)

// cty normalises every string to NFC, which would turn the name of one file
// into that of another. So the characters that NFC could change are escaped:
// moved to planes that Unicode leaves unassigned, for as long as cty has them.
const (
	escapeBase = 0x40000
	escapeEnd  = escapeBase + 0x30000
)

var (
	unicodeEscape = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\\u[[:xdigit:]]{4}`) })
	movedEscape   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\\U0004([[:xdigit:]]{4})`) })
)

func changesUnderNFC(r rune) bool {
	const firstMark = 0x300
	if r < firstMark || r >= escapeEnd-escapeBase {
		return false
	}
	return !norm.NFC.PropertiesString(string(r)).BoundaryBefore() || !norm.NFC.IsNormalString(string(r))
}

// escapeNFC hides from cty the characters that NFC could change, also where they are written as \uXXXX.
func escapeNFC(text string) string {
	text = strings.Map(func(r rune) rune {
		if changesUnderNFC(r) {
			return escapeBase + r
		}
		return r
	}, text)
	if !strings.Contains(text, `\u`) {
		return text
	}
	return unicodeEscape().ReplaceAllStringFunc(text, func(match string) string {
		if r, _ := strconv.ParseUint(match[2:], 16, 16); changesUnderNFC(rune(r)) {
			return `\U0004` + match[2:]
		}
		return match
	})
}

// unescapeNFC undoes [escapeNFC].
func unescapeNFC(text string) string {
	if strings.Contains(text, `\U0004`) { // in a heredoc, an escape stays as it was written
		text = movedEscape().ReplaceAllString(text, `\u$1`)
	}
	return strings.Map(func(r rune) rune {
		if escapeBase <= r && r < escapeEnd {
			return r - escapeBase
		}
		return r
	}, text)
}
