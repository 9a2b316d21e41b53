package schematree

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// MaxID is the length of the longest id or project name.
const MaxID = 64

// ID returns the valid id that is nearest to name. The fallback stands in for
// a name with no letters or digits, and goes before one that starts with a digit.
func ID(name, fallback string) string {
	unaccented := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(name))
	words := strings.FieldsFunc(unaccented, func(r rune) bool {
		isAlphanumeric := 'a' <= r && r <= 'z' || '0' <= r && r <= '9'
		return !isAlphanumeric && r != '_' && r != '-'
	})
	id := strings.TrimLeft(strings.Join(words, "-"), "-_")
	if id == "" || id[0] < 'a' {
		id = strings.TrimSuffix(fallback+"-"+id, "-")
	}
	return id[:min(len(id), MaxID)]
}
