package shape

import "strings"

// MaxID is the length of the longest id or project name.
const MaxID = 64

// ID returns the valid id that is nearest to name. The fallback stands in for
// a name with no letters or digits, and goes before one that starts with a digit.
func ID(name, fallback string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '_' && r != '-'
	})
	id := strings.TrimLeft(strings.Join(words, "-"), "-_")
	if id == "" || id[0] < 'a' {
		id = strings.TrimSuffix(fallback+"-"+id, "-")
	}
	return id[:min(len(id), MaxID)]
}
