package hcltext

import (
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"pgregory.net/rapid"
)

func TestStringsReadBackUnchanged(t *testing.T) {
	texts := rapid.StringOf(rapid.RuneFrom([]rune("$$%%{}~\"\\\n\r\t\x1b anué😀")))
	for seed := range 3000 {
		text := texts.Example(seed)
		expr, diags := hclsyntax.ParseExpression([]byte(String(text)), "", hcl.InitialPos)
		if diags.HasErrors() {
			t.Fatalf("%q is written %s: %v", text, String(text), diags)
		}
		if got, _ := expr.Value(nil); got.AsString() != text {
			t.Fatalf("%q is written %s, and reads back as %#v", text, String(text), got)
		}
	}
}
