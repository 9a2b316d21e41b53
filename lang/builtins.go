package lang

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"

	"github.com/svcplan/svcplan/internal/host/textfile"
)

func stringTest(test func(s, part string) bool) function.Function {
	return function.New(&function.Spec{
		Params: []function.Parameter{{Name: "string", Type: cty.String}, {Name: "part", Type: cty.String}},
		Type:   function.StaticReturnType(cty.Bool),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			return cty.BoolVal(test(args[0].AsString(), args[1].AsString())), nil
		},
	})
}

// lengthFunction also takes strings and objects, which cty's own refuses.
func lengthFunction() function.Function {
	return function.New(&function.Spec{
		Params: []function.Parameter{{Name: "value", Type: cty.DynamicPseudoType}},
		Type:   function.StaticReturnType(cty.Number),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			switch t := args[0].Type(); {
			case t == cty.String:
				return stdlib.Strlen(args[0])
			case t.IsObjectType():
				return cty.NumberIntVal(int64(args[0].LengthInt())), nil
			}
			return stdlib.Length(args[0])
		},
	})
}

// jsonDecodeFunction uses the parser of configurations, for its limits and its messages.
func jsonDecodeFunction() function.Function {
	return function.New(&function.Spec{
		Params: []function.Parameter{{Name: "text", Type: cty.String}},
		Type:   function.StaticReturnType(cty.DynamicPseudoType),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			var doc Document
			value := doc.parseJSON(&source{name: "JSON", text: args[0].AsString()})
			if doc.Failed() {
				return cty.NilVal, errors.New(strings.TrimSuffix(doc.Diagnostics()[0].String(), "."))
			}
			return toCty(value), nil
		},
	})
}

// fileFunction reads files in dir and below it.
func (e *evaluator) fileFunction(dir string) function.Function {
	return function.New(&function.Spec{
		Params: []function.Parameter{{Name: "path", Type: cty.String}},
		Type:   function.StaticReturnType(cty.String),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			name, inside := localName(dir, unescapeNFC(args[0].AsString()))
			if !inside {
				return cty.NilVal, errors.New("it reads only inside the configuration's folder; " +
					"for other files, use env_file or a secret's from_file")
			}
			text, err := e.readText(dir, name)
			return cty.StringVal(escapeNFC(text)), err
		},
	})
}

// localName returns a path as it is reached from dir, and whether it stays in there.
func localName(dir, name string) (local string, inside bool) {
	if inner, err := filepath.Rel(dir, name); err == nil {
		name = inner
	}
	return name, filepath.IsLocal(name) && !strings.HasPrefix(name, "~/")
}

func (e *evaluator) readText(dir, name string) (string, error) {
	data, err := readAll(e.openWithin(dir, name))
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	if p := text.Warning; p != nil {
		e.doc.Report(Warning, Place{}, name+": "+p.Summary, p.Remedy)
	}
	return text.Content, err
}

// lookupFunction takes constant time, where cty's own walks the whole map.
func lookupFunction() function.Function {
	return function.New(&function.Spec{
		Params: []function.Parameter{
			{Name: "map", Type: cty.DynamicPseudoType, AllowMarked: true},
			{Name: "key", Type: cty.String},
			{Name: "default", Type: cty.DynamicPseudoType, AllowNull: true, AllowDynamicType: true},
		},
		Type: function.StaticReturnType(cty.DynamicPseudoType),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			if t := args[0].Type(); !t.IsMapType() && !t.IsObjectType() {
				return cty.NilVal, function.NewArgErrorf(0, "a map is required")
			}
			if value, diags := hcl.Index(args[0], args[1], nil); !diags.HasErrors() {
				return value, nil
			}
			return args[2], nil
		},
	})
}

// rangeFunction counts up to the number of services, where cty's own stops at 1024.
func rangeFunction() function.Function {
	return function.New(&function.Spec{
		VarParam: stdlib.RangeFunc.VarParam(),
		Type:     function.StaticReturnType(cty.List(cty.Number)),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			if len(args) == 1 {
				args = []cty.Value{cty.Zero, args[0]}
			}
			if len(args) != 2 || args[1].LessThanOrEqualTo(args[0]).True() {
				return stdlib.Range(args...)
			}
			var numbers []cty.Value
			for n := args[0]; n.LessThan(args[1]).True(); n = n.Add(cty.NumberIntVal(1)) {
				numbers = append(numbers, n)
				if len(numbers) > MaxServices {
					return cty.NilVal, fmt.Errorf("the limit is %d numbers", MaxServices)
				}
			}
			return cty.ListVal(numbers), nil
		},
	})
}
