package schema

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
)

func TestValidateAlone(t *testing.T) {
	for _, c := range []struct{ document, want string }{
		{
			`{"_note": 1, "services": [{"id": "a", "timeout": "1h 30m", "schedule": [{"interval": 5}],
				"limits": null}]}`,
			"",
		},
		{`{"services": [{"id": "a", "comand": "x"}]}`, "[services 0 comand] unevaluatedProperties"},
		{`{"services": [{"id": "a", "schedule": {"interval": "soon"}}]}`, "[services 0 schedule interval] pattern"},
		{`{"defaults": {"secrets": {"a/b~": {}}}}`, "[defaults secrets a/b~] propertyNames"},
	} {
		var decoded any
		if err := json.Unmarshal([]byte(c.document), &decoded); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, v := range Validate(decoded) {
			got = append(got, fmt.Sprint(v.Path, " ", v.Keyword))
		}
		ok := got == nil
		if c.want != "" {
			ok = slices.Contains(got, c.want)
		}
		if !ok {
			t.Errorf("%s: got %q, want %q", c.document, got, c.want)
		}
	}
}
