package schema

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
)

func TestValidateAlone(t *testing.T) {
	for document, want := range map[string]string{
		`{"_note": 1, "services": [{"id": "a", "timeout": "1h 30m", "schedule": [{"interval": 5}], "limits": null}]}`: "",
		`{"services": [{"id": "a", "comand": "x"}]}`:                                                                  "[services 0 comand] unevaluatedProperties",
		`{"services": [{"id": "a", "schedule": {"interval": "soon"}}]}`:                                               "[services 0 schedule interval] pattern",
		`{"defaults": {"secrets": {"a/b~": {}}}}`:                                                                     "[defaults secrets a/b~] propertyNames",
	} {
		var decoded any
		if err := json.Unmarshal([]byte(document), &decoded); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, v := range Validate(decoded) {
			got = append(got, fmt.Sprint(v.Path, " ", v.Keyword))
		}
		if want == "" && got != nil || want != "" && !slices.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", document, got, want)
		}
	}
}
