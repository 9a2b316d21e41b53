// Package schema declares what a configuration may say.
//
// Start with [Service], the Go form of one job or daemon. [JSON] returns the
// JSON Schema that both syntaxes are held to, and [Validate] applies it.
//
// The comments on fields describe a value as package compile returns it, with
// the JSON Schema's defaults filled in. A zero field does not stand for its default.
package schema

import (
	_ "embed"
	"errors"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v5"
)

//go:embed service.schema.json
var source string

// compiled compiles the schema on first use, because running a job does not need it.
var compiled = sync.OnceValue(func() *jsonschema.Schema {
	return jsonschema.MustCompileString("svcplan:///service.schema.json", source)
})

// JSON returns the JSON Schema of a configuration file, in draft 2020-12.
func JSON() string { return source }

// Violation is one way in which a document departs from the schema.
type Violation struct {
	// Path leads from the document to the value, by keys and list indexes.
	Path []string
	// Keyword is the rule that the value breaks, such as "minimum".
	Keyword string
	// Message is the validator's description of the violation.
	Message string
}

// Validate checks a document as package encoding/json decodes it, and returns
// its violations in the order of their paths.
func Validate(document any) []Violation {
	err := compiled().Validate(document)
	if err == nil {
		return nil
	}
	failure, ok := errors.AsType[*jsonschema.ValidationError](err)
	if !ok {
		return []Violation{{Message: err.Error()}}
	}
	violations := appendCauses(nil, failure)
	slices.SortFunc(violations, func(a, b Violation) int {
		if order := slices.Compare(a.Path, b.Path); order != 0 {
			return order
		}
		return strings.Compare(a.Keyword, b.Keyword)
	})
	return violations
}

func appendCauses(violations []Violation, failure *jsonschema.ValidationError) []Violation {
	for _, cause := range failure.Causes {
		violations = appendCauses(violations, cause)
	}
	if len(failure.Causes) > 0 {
		return violations
	}
	v := Violation{Keyword: path.Base(failure.KeywordLocation), Message: failure.Message}
	if strings.Contains(failure.KeywordLocation, "/propertyNames/") {
		v.Keyword = "propertyNames"
	}
	for _, token := range strings.Split(failure.InstanceLocation, "/")[1:] {
		token, _ = url.PathUnescape(token) // the validator escaped it
		v.Path = append(v.Path, strings.ReplaceAll(strings.ReplaceAll(token, "~1", "/"), "~0", "~"))
	}
	return append(violations, v)
}
