package problem

import (
	"strings"

	"github.com/agext/levenshtein"
)

// Nearest returns the candidate that name is most likely a typo of, or "".
func Nearest(name string, candidates []string) string {
	var best string
	limit := min(2+len(name)/10, (len(name)+1)/2) + 1
	for _, candidate := range candidates {
		if d := levenshtein.Distance(strings.ToLower(name), strings.ToLower(candidate), nil); d < limit {
			best, limit = candidate, d
		}
	}
	return best
}

// DidYouMean returns a question that names the [Nearest] candidate, or else the fallback.
func DidYouMean(name string, candidates []string, fallback string) string {
	if nearest := Nearest(name, candidates); nearest != "" {
		return `Did you mean "` + nearest + `"?`
	}
	return fallback
}
