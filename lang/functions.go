package lang

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/hashicorp/hcl/v2/ext/tryfunc"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"
)

// standardFunctions returns cty's standard library, under Terraform's names.
// None of them depends on the time or the machine.
func standardFunctions() map[string]function.Function {
	return map[string]function.Function{
		"abs": stdlib.AbsoluteFunc, "ceil": stdlib.CeilFunc, "floor": stdlib.FloorFunc, "log": stdlib.LogFunc,
		"max": stdlib.MaxFunc, "min": stdlib.MinFunc, "parseint": stdlib.ParseIntFunc, "pow": stdlib.PowFunc,
		"signum": stdlib.SignumFunc,

		"chomp": stdlib.ChompFunc, "lower": stdlib.LowerFunc, "upper": stdlib.UpperFunc, "title": stdlib.TitleFunc,
		"strlen": stdlib.StrlenFunc, "strrev": stdlib.ReverseFunc, "substr": stdlib.SubstrFunc, "regex": stdlib.RegexFunc,
		"trim": stdlib.TrimFunc, "trimprefix": stdlib.TrimPrefixFunc, "trimsuffix": stdlib.TrimSuffixFunc,
		"trimspace": stdlib.TrimSpaceFunc, "formatdate": stdlib.FormatDateFunc, "timeadd": stdlib.TimeAddFunc,
		"startswith": stringTest(strings.HasPrefix), "endswith": stringTest(strings.HasSuffix),
		"strcontains": stringTest(strings.Contains),

		"chunklist": stdlib.ChunklistFunc, "coalesce": stdlib.CoalesceFunc, "coalescelist": stdlib.CoalesceListFunc,
		"compact": stdlib.CompactFunc, "concat": stdlib.ConcatFunc, "contains": stdlib.ContainsFunc,
		"element": stdlib.ElementFunc, "flatten": stdlib.FlattenFunc, "keys": stdlib.KeysFunc,
		"length": lengthFunction(), "lookup": lookupFunction(), "merge": stdlib.MergeFunc, "range": rangeFunction(),
		"reverse": stdlib.ReverseListFunc, "slice": stdlib.SliceFunc, "sort": stdlib.SortFunc, "values": stdlib.ValuesFunc,
		"zipmap": stdlib.ZipmapFunc, "setintersection": stdlib.SetIntersectionFunc,
		"setsubtract": stdlib.SetSubtractFunc, "setunion": stdlib.SetUnionFunc, "jsonencode": stdlib.JSONEncodeFunc,

		"tobool": stdlib.MakeToFunc(cty.Bool), "tonumber": stdlib.MakeToFunc(cty.Number),
		"tostring": stdlib.MakeToFunc(cty.String), "tolist": stdlib.MakeToFunc(cty.List(cty.DynamicPseudoType)),
		"tomap": stdlib.MakeToFunc(cty.Map(cty.DynamicPseudoType)), "toset": stdlib.MakeToFunc(cty.Set(cty.DynamicPseudoType)),
		"can": tryfunc.CanFunc, "try": tryfunc.TryFunc, "jsondecode": jsonDecodeFunction(),

		// These can return far more than they are given.
		"csvdecode":     bounded(stdlib.CSVDecodeFunc, func(a []cty.Value) int { return valueCost * size(a[0]) }),
		"distinct":      bounded(stdlib.DistinctFunc, func(a []cty.Value) int { return size(a[0]) * size(a[0]) * 16 }),
		"format":        bounded(stdlib.FormatFunc, formatSize),
		"formatlist":    bounded(stdlib.FormatListFunc, formatSize),
		"indent":        bounded(stdlib.IndentFunc, func(a []cty.Value) int { return size(a[0]) * (1 + count(a[1], "\n")) }),
		"join":          bounded(stdlib.JoinFunc, func(a []cty.Value) int { return size(a[0]) * totalSize(a[1:]) }),
		"regexall":      bounded(stdlib.RegexAllFunc, func(a []cty.Value) int { return valueCost * size(a[1]) }),
		"regex_replace": bounded(stdlib.RegexReplaceFunc, func(a []cty.Value) int { return size(a[0]) * size(a[2]) }),
		"replace":       bounded(stdlib.ReplaceFunc, func(a []cty.Value) int { return count(a[0], a[1].AsString()) * size(a[2]) }),
		"setproduct":    bounded(stdlib.SetProductFunc, productSize),
		"split":         bounded(stdlib.SplitFunc, func(a []cty.Value) int { return valueCost * count(a[1], a[0].AsString()) }),
	}
}

// bounded refuses a call whose result, by estimate, is too large to make.
func bounded(f function.Function, estimate func(args []cty.Value) int) function.Function {
	return function.New(&function.Spec{
		Params:   f.Params(),
		VarParam: f.VarParam(),
		Type:     function.StaticReturnType(cty.DynamicPseudoType),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			if !cty.TupleVal(args).IsWhollyKnown() {
				return cty.DynamicVal, nil
			}
			if estimate(args) > maxEvaluated/4 {
				return cty.NilVal, fmt.Errorf("the result would pass the limit of %d MB", maxEvaluated/4>>20)
			}
			return f.Call(args)
		},
	})
}

// size is the length of a string or collection, or the magnitude of a number.
func size(value cty.Value) int {
	switch {
	case value.IsNull():
		return 0
	case value.Type() == cty.String:
		return len(value.AsString())
	case value.Type() == cty.Number:
		n, _ := value.AsBigFloat().Int64()
		return int(min(max(n, 0), maxEvaluated))
	case value.CanIterateElements():
		return value.LengthInt()
	}
	return 1
}

func totalSize(values []cty.Value) (total int) {
	for _, value := range values {
		total += size(value)
	}
	return total
}

func count(text cty.Value, part string) int { return strings.Count(text.AsString(), part) }

func productSize(sets []cty.Value) int {
	total := 2 * valueCost * len(sets)
	for _, set := range sets {
		total = min(total*size(set), maxEvaluated)
	}
	return total
}

var (
	formatVerb  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`%[-+# 0]*(\d*)\.?(\d*)`) })
	numericVerb = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`%[^a-zA-Z%]*[bdoxXeEfgG]`) })
)

func formatSize(args []cty.Value) int {
	longest, repeats := 0, 1
	for _, arg := range args[1:] {
		switch {
		case isHugeNumberText(arg) && numericVerb().MatchString(args[0].AsString()):
			return maxEvaluated
		case arg.Type() == cty.String:
			longest = max(longest, size(arg))
		case arg.CanIterateElements():
			repeats = max(repeats, size(arg))
		}
	}
	total := size(args[0])
	for _, verb := range formatVerb().FindAllStringSubmatch(args[0].AsString(), -1) {
		width, _ := strconv.ParseInt("0"+verb[1], 10, 32) // too many digits give the largest value
		precision, _ := strconv.ParseInt("0"+verb[2], 10, 32)
		total = min(total+longest+int(width+precision), maxEvaluated)
	}
	return total * repeats
}
