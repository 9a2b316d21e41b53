package lang

import "fmt"

// These limits are far above real use. They turn what would exhaust the stack
// or the memory, or take too long, into an error. docs/language.md states them.
const (
	maxErrors      = 200
	maxNesting     = 64
	maxOperators   = 1000 // in one expression
	maxExponent    = 300
	maxDigits      = 100
	maxBlockTokens = 500_000   // in one top-level HCL block
	maxTokens      = 2_000_000 // in one file
	maxEvaluated   = 128 << 20 // bytes, as the evaluator counts them
)

// MaxServices is the number of services that a configuration may have.
const MaxServices = 20_000

func tooDeep() (summary, detail string) {
	return "Nesting is too deep", fmt.Sprintf("The limit is %d levels. Flatten the value.", maxNesting)
}

func tooManyTokens() (summary, detail string) {
	return "File holds too much", fmt.Sprintf("The limit is %d tokens. Split it.", maxTokens)
}

func tooManyServices() (summary, detail string) {
	return "Too many services", fmt.Sprintf("The limit is %d. Split the project.", MaxServices)
}

func numberOutOfRange() (summary, detail string) {
	const format = "A number is finite, with up to %d digits and an exponent of up to %d. Put text in quotes."
	return "Number is out of range", fmt.Sprintf(format, maxDigits, maxExponent)
}
