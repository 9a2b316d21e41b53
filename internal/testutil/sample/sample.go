// Package sample cuts a long sweep down to a seeded sample, so that `go test` is
// quick. With SVCPLAN_TEST_FULL=1 every sweep is whole, and SVCPLAN_TEST_SEED
// draws another sample. Start with [Of].
package sample

import (
	"crypto/sha256"
	"iter"
	"math/rand/v2"
	"os"
)

// Full reports whether sweeps are to be whole.
func Full() bool { return os.Getenv("SVCPLAN_TEST_FULL") != "" }

// Size returns quick, or full if sweeps are to be whole.
func Size(quick, full int) int {
	if Full() {
		return full
	}
	return quick
}

// Indexes yields 0, 1, 2 and so on without end, but in a sample only one of each
// stride in a row. That spreads the sample over a sweep of unknown length. Each
// name has a sample of its own, so that sweeps over the same steps cover more together.
func Indexes(name string, stride int) iter.Seq[int] {
	stride = Size(stride, 1)
	return func(yield func(int) bool) {
		random := rand.New(rand.NewChaCha8(sha256.Sum256([]byte(os.Getenv("SVCPLAN_TEST_SEED") + name))))
		for start := 0; ; start += stride {
			if !yield(start + random.IntN(stride)) {
				return
			}
		}
	}
}

// Of returns the items that [Indexes] picks, and at least one if there are any.
func Of[T any](name string, items []T, stride int) []T {
	var picked []T
	for i := range Indexes(name, max(min(stride, len(items)), 1)) {
		if i >= len(items) {
			break
		}
		picked = append(picked, items[i])
	}
	return picked
}
