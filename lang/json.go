package lang

import (
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"
)

// parseJSON returns nil after a syntax error.
func (d *Document) parseJSON(src *source) *Value {
	if !json.Valid([]byte(src.text)) {
		d.explainJSON(src)
		return nil
	}
	w := &jsonWalker{doc: d, src: src}
	v := w.value(0)
	if w.stopped {
		return nil
	}
	return v
}

// jsonWalker builds values, with their places, from text that is known to be
// valid JSON. HCL's own JSON parser would normalise the strings.
type jsonWalker struct {
	doc         *Document
	src         *source
	pos, tokens int
	stopped     bool
}

func (w *jsonWalker) skipSeparators() byte {
	for strings.IndexByte(" \t\r\n,:", w.src.text[w.pos]) >= 0 {
		w.pos++
	}
	return w.src.text[w.pos]
}

func (w *jsonWalker) value(depth int) *Value {
	first := w.skipSeparators()
	start, rest := w.pos, w.src.text[w.pos:]
	opening := w.src.at(start, start+1)
	w.tokens += 2 // a value and its comma
	if w.tokens > maxTokens || depth > maxNesting {
		summary, detail := tooManyTokens()
		if depth > maxNesting {
			summary, detail = tooDeep()
		}
		w.doc.fail(opening, summary, detail)
		w.stopped = true
		return &Value{}
	}

	v := &Value{}
	switch first {
	case '{':
		return w.doc.object(opening, w.members('}', depth))
	case '[':
		return &Value{Kind: List, Members: w.members(']', depth), Place: opening}
	case '"':
		v.Kind = String
		v.Text, v.Place = w.string()
		return v
	case 't':
		v.Kind, v.Text = Bool, "true"
	case 'f':
		v.Kind, v.Text = Bool, "false"
	case 'n':
		v.Kind, v.Text = Null, "null"
	default:
		v.Kind, v.Text = Number, rest[:numberWidth(rest)]
	}
	w.pos += len(v.Text)
	v.Place = w.src.at(start, w.pos)
	if v.Kind == Number && !numberInRange(v.Text) {
		summary, detail := numberOutOfRange()
		w.doc.fail(v.Place, summary, detail)
		w.stopped = true
	}
	return v
}

func (w *jsonWalker) members(closer byte, depth int) (members []*Value) {
	w.pos++ // the opening bracket
	for !w.stopped {
		next := w.skipSeparators()
		if next == closer {
			break
		}
		var key string
		var at Place
		if closer == '}' {
			key, at = w.string()
		}
		members = append(members, w.value(depth+1).named(key, at))
	}
	w.pos++
	return members
}

func (w *jsonWalker) string() (string, Place) {
	start, escaped := w.pos, false
	for w.pos++; w.src.text[w.pos] != '"'; w.pos++ {
		if w.src.text[w.pos] == '\\' {
			w.pos++
			escaped = true
		}
	}
	w.pos++
	at := w.src.at(start, w.pos)
	text := w.src.text[start+1 : w.pos-1]
	if escaped && !w.doc.rejectWindowsPath(at) {
		_ = json.Unmarshal([]byte(at.text()), &text) // the whole file was found valid
	}
	return text, at
}

// explainJSON names the cause of a syntax error.
func (d *Document) explainJSON(src *source) {
	err := json.Unmarshal([]byte(src.text), new(json.RawMessage))
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok || strings.TrimSpace(src.text) == "" {
		d.fail(src.whole(), "File is empty", "A JSON configuration with no services is {}.")
		return
	}
	offset, message := max(int(syntax.Offset)-1, 0), syntax.Error()
	for offset > 0 && !utf8.RuneStart(src.text[offset]) {
		offset--
	}
	at := src.at(offset, offset+1)
	found := src.text[offset]
	before := strings.TrimRight(src.text[:offset], " \t\n")
	switch {
	case strings.Contains(message, "unexpected end"):
		d.fail(src.at(len(before), len(before)), "File ends too early", "A closing }, ] or \" is missing.")
	case strings.Contains(message, "max depth"):
		summary, detail := tooDeep()
		d.fail(at, summary, detail)
	case strings.Contains(message, "escape"):
		d.fail(at, "Single backslash, as in a Windows path", doubleBackslashes)
	case strings.Contains(message, "string literal") && found == '\t':
		d.fail(at, "Tab inside a string", `Write it as \t.`)
	case strings.Contains(message, "string literal"):
		d.rejectUnclosedString(src.at(max(strings.LastIndexByte(before, '"'), 0), offset))
	case d.rejectTypography(src, offset):
	case found == '/' || found == '#':
		d.fail(at, "JSON has no comments",
			`Use a key that starts with _, such as "_comment", or write the file in HCL.`)
	case (found == '}' || found == ']') && strings.HasSuffix(before, ","):
		d.fail(src.at(len(before)-1, len(before)), "Trailing comma", "JSON allows none after the last item. Remove it.")
	case found == '\'':
		d.fail(at, "Single quote", `JSON strings are written in double quotes.`)
	default:
		d.fail(at, "Invalid JSON", sentence(message)+". Look for a missing comma or quote before this point.")
	}
}
