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
	if _, names := r.listLayer(layer); !r.doc.Failed() {
		return names, nil
	}
	return nil, r.doc.Diagnostics()
}

// Format returns a file's text in the canonical layout, and whether that differs
// from the layout it has. Encoding and line ends are no part of the layout: the
// result is UTF-8 with "\n". The error is a [Diagnostics].
func Format(name string, data []byte) (formatted string, changed bool, err error) {
	var doc Document
	f := doc.parse(&source{name: name}, data)
	if f == nil {
		return "", false, doc.Diagnostics()
	}
	if f.isHCL {
		formatted = string(hclwrite.Format([]byte(f.text)))
	} else {
		var out bytes.Buffer
		if err := json.Indent(&out, []byte(f.text), "", "  "); err != nil {
			return "", false, err
		}
		formatted = out.String()
	}
	if formatted = strings.TrimSpace(formatted); formatted != "" {
		formatted += "\n"
	}
	changed = formatted != f.text
	if f.isHCL {
		formatted = unshield(formatted)
	}
	return formatted, changed, nil
}
