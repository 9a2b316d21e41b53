// Package suggest guesses what a mistyped name was meant to be. Start with [Closest].
package suggest

import (
	"fmt"
	"strings"

	"github.com/agext/levenshtein"
)

// Closest returns the candidate that given is most likely a slip for, or "" if
// none is near. Ties go to the first in alphabetical order.
func Closest(given string, candidates []string) string {
	const longestName = 100
	if given == "" || len(given) > longestName {
		return ""
	}
	typed := fold(given)
	best, least := "", min(3, (len(typed)+2)/3)+1
	for _, candidate := range candidates {
		name := fold(candidate)
		distance := levenshtein.Distance(typed, name, nil)
		if len(typed) >= 3 && strings.HasPrefix(name, typed) || swapped(typed, name) {
			distance = min(distance, 1)
		}
		if distance < least || distance == least && candidate < best {
			best, least = candidate, distance
		}
	}
	return best
}

// DidYouMean returns a question about the [Closest] candidate, or else otherwise.
func DidYouMean(given string, candidates []string, otherwise string) string {
	if meant := Closest(given, candidates); meant != "" {
		return fmt.Sprintf("Did you mean %q?", meant)
	}
	return otherwise
}

func fold(name string) string { return strings.ReplaceAll(strings.ToLower(name), "-", "_") }

// swapped reports whether a is b with two neighbouring letters exchanged.
func swapped(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) - 1 {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:]
		}
	}
	return false
}
