package lang

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"
)

// Files lists the files of a layer. The error is a [Diagnostics].
func Files(layer string) ([]string, error) {
	r := reader{doc: &Document{}}
	_, names := r.listLayer(layer)
	if r.doc.Failed() {
		return nil, r.doc.Diagnostics()
	}
	return names, nil
}

// Format returns a file in the canonical layout, with the encoding and line
// ends that it has. If it does not parse, the error is a [Diagnostics].
func Format(name string, data []byte) ([]byte, error) {
	var doc Document
	f := doc.parse(&source{name: name}, data)
	if f == nil {
		return nil, doc.Diagnostics()
	}
	var out bytes.Buffer
	if f.isHCL {
		out.WriteString(unescapeNFC(string(hclwrite.Format([]byte(f.text)))))
	} else if err := json.Indent(&out, []byte(f.text), "", "  "); err != nil {
		return nil, err
	}
	formatted := strings.TrimSpace(out.String())
	if formatted != "" {
		formatted += "\n"
	}
	if formatted == f.saved.Content {
		return data, nil
	}
	return f.saved.Encode(formatted)
}
