package compile

import (
	"fmt"
	"slices"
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

// namedBy returns the lane, the pipeline and the agent of a service, as far as it has them.
func (c *compiler) namedBy(service *lang.Value) []*lang.Value {
	return slices.DeleteFunc([]*lang.Value{
		c.lanes.merged(service.Get("concurrency", "lane").String()),
		c.pipelines.merged(service.Get("execution", "pipeline").String()),
		c.agents.merged(service.Get("execution", "agent").String()),
	}, func(v *lang.Value) bool { return v == nil })
}

func writeValue(out *strings.Builder, v *lang.Value) {
	fmt.Fprintf(out, "%q:%q{", v.Key, v.Text)
	for _, member := range v.Members {
		writeValue(out, member)
	}
	out.WriteByte('}')
}
