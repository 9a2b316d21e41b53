package job

import (
	"slices"
	"testing"

	"github.com/svcplan/svcplan/internal/schematree"
)

func TestKindsAgreeWithTheSchema(t *testing.T) {
	t.Parallel()
	fields := schematree.Service().Properties["schedule"].Properties
	known := map[string]bool{"type": true}
	var types []string
	for _, kind := range Kinds {
		types = append(types, string(kind.Type))
		for _, key := range append([]string{kind.Field}, kind.Options...) {
			if known[key] = true; fields[key] == nil {
				t.Errorf("the schema lacks %s, which %s takes", key, kind.Type)
			}
		}
	}
	for key := range fields {
		if !known[key] {
			t.Errorf("no kind of trigger takes %s", key)
		}
	}
	if want := fields["type"].Enum; !slices.Equal(types, want) {
		t.Errorf("the kinds are %v, and the schema has %v", types, want)
	}
}
