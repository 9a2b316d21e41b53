package sample

import (
	"slices"
	"strings"
	"testing"
)

var alphabet = strings.Split("abcdefghijklmnopqrstuvwxyz", "")

func TestAFullSweepLeavesNothingOut(t *testing.T) {
	t.Setenv("SVCPLAN_TEST_FULL", "1")
	if got := Of("letters", alphabet, 5); !slices.Equal(got, alphabet) {
		t.Errorf("the sweep is %v", got)
	}
	if got := Size(1, 2); got != 2 {
		t.Errorf("the size is %d, want 2", got)
	}
}

func TestASampleIsSpreadOutAndFollowsItsSeed(t *testing.T) {
	t.Setenv("SVCPLAN_TEST_FULL", "")
	t.Setenv("SVCPLAN_TEST_SEED", "1")
	first := Of("letters", alphabet, 2)
	if len(first) != len(alphabet)/2 {
		t.Fatalf("the sample is %v, want half of the letters", first)
	}
	for i, letter := range first {
		if pair := alphabet[2*i:][:2]; !slices.Contains(pair, letter) {
			t.Errorf("item %d is %s, want one of %v", i, letter, pair)
		}
	}
	if again := Of("letters", alphabet, 2); !slices.Equal(first, again) {
		t.Errorf("one seed gave %v, and then %v", first, again)
	}
	t.Setenv("SVCPLAN_TEST_SEED", "2")
	if other := Of("letters", alphabet, 2); slices.Equal(first, other) {
		t.Errorf("two seeds both gave %v", first)
	}
	if few := Of("letters", alphabet[:3], 100); len(few) != 1 {
		t.Errorf("the sample of a short sweep is %v, want one item", few)
	}
}
