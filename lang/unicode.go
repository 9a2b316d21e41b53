package lang

import (
	"regexp"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"
)

// cty normalises every string to NFC, which would turn the name of one file
// into that of another. So the characters that NFC could change are shielded:
// moved to planes that Unicode leaves unassigned, for as long as cty has them.
const (
	shieldBase = 0x40000
	shieldEnd  = shieldBase + 0x30000
)

var (
	escape         = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\\u[[:xdigit:]]{4}`) })
	shieldedEscape = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\\U0004([[:xdigit:]]{4})`) })
)

func unstable(r rune) bool {
	const firstMark = 0x300
	if r < firstMark || r >= shieldEnd-shieldBase {
		return false
	}
	return !norm.NFC.PropertiesString(string(r)).BoundaryBefore() || !norm.NFC.IsNormalString(string(r))
}

func shield(text string) string {
	text = strings.Map(func(r rune) rune {
		if unstable(r) {
			return shieldBase + r
		}
		return r
	}, text)
	if !strings.Contains(text, `\u`) {
		return text
	}
	return escape().ReplaceAllStringFunc(text, func(match string) string {
		if r, _ := strconv.ParseUint(match[2:], 16, 16); unstable(rune(r)) {
			return `\U0004` + match[2:]
		}
		return match
	})
}

func unshield(text string) string {
	if strings.Contains(text, `\U0004`) { // in a heredoc, an escape stays as it was written
		text = shieldedEscape().ReplaceAllString(text, `\u$1`)
	}
	return strings.Map(func(r rune) rune {
		if shieldBase <= r && r < shieldEnd {
			return r - shieldBase
		}
		return r
	}, text)
}
