package compile

import (
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/lang"
)

// Conditions is [lang.Parsed.Conditions].
func (c *Configuration) Conditions() map[lang.Subject]string {
	if c == nil || c.parsed == nil {
		return nil
	}
	return c.parsed.Conditions()
}

// LeftOut returns, by service, the values that a false "when" keeps from this host.
// The texts are only for comparing two versions.
func (p *Project) LeftOut() map[string]string {
	texts := map[string]string{}
	for id, values := range p.leftOut {
		var text strings.Builder
		for _, v := range values {
			writeValue(&text, v)
		}
		texts[id] = text.String()
	}
	return texts
}

func (c *compiler) leaveOut(id string, values ...*lang.Value) {
	if c.project.leftOut == nil {
		c.project.leftOut = map[string][]*lang.Value{}
	}
	c.project.leftOut[id] = append(c.project.leftOut[id], values...)
}

func writeValue(out *strings.Builder, v *lang.Value) {
	fmt.Fprintf(out, "%q:%q{", v.Key, v.Text)
	for _, member := range v.Members {
		writeValue(out, member)
	}
	out.WriteByte('}')
}
