package lang

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
)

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

// The estimates for [bounded], in bytes. Each takes the arguments of its function.

func csvDecodeSize(args []cty.Value) int    { return valueCost * size(args[0]) }
func distinctSize(args []cty.Value) int     { return size(args[0]) * size(args[0]) * 16 }
func indentSize(args []cty.Value) int       { return size(args[0]) * (1 + count(args[1], "\n")) }
func joinSize(args []cty.Value) int         { return size(args[0]) * totalSize(args[1:]) }
func regexAllSize(args []cty.Value) int     { return valueCost * size(args[1]) }
func regexReplaceSize(args []cty.Value) int { return size(args[0]) * size(args[2]) }
func replaceSize(args []cty.Value) int      { return count(args[0], args[1].AsString()) * size(args[2]) }
func splitSize(args []cty.Value) int        { return valueCost * count(args[1], args[0].AsString()) }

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
