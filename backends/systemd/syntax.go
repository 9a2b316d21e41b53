package systemd

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// unitFile builds the text of a unit. Values must be escaped already.
type unitFile struct{ bytes.Buffer }

func newUnitFile(description string) *unitFile {
	f := &unitFile{}
	f.Grow(512)
	f.WriteString("# Written by svcplan. To change it, edit the configuration and apply.\n")
	f.section("Unit")
	f.set("Description", description)
	return f
}

func (f *unitFile) section(name string) { f.WriteString("\n[" + name + "]\n") }

func (f *unitFile) set(key string, values ...string) {
	for _, value := range values {
		f.WriteString(key + "=" + value + "\n")
	}
}

// literal keeps systemd from reading specifiers in s.
func literal(s string) string { return strings.ReplaceAll(s, "%", "%%") }

// oneLine fits free text on one line.
func oneLine(s string) string {
	unprintable := func(r rune) bool { return !unicode.IsGraphic(r) || r == utf8.RuneError }
	return literal(strings.Join(strings.FieldsFunc(s, unprintable), " "))
}

// isBare reports whether systemd takes s as one word without quotes.
func isBare(s string) bool {
	return s != "" && strings.Trim(s, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-") == ""
}

// word makes s one item of a list that systemd splits at spaces.
func word(s string) string {
	if isBare(s) {
		return s
	}
	var out strings.Builder
	out.WriteByte('"')
	for s = literal(s); s != ""; {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + s[:size])
		case unicode.IsGraphic(r) && r != utf8.RuneError:
			out.WriteString(s[:size])
		default:
			for _, b := range []byte(s[:size]) {
				fmt.Fprintf(&out, `\x%02x`, b)
			}
		}
		s = s[size:]
	}
	out.WriteByte('"')
	return out.String()
}

// commandLine formats argv for ExecStart=.
func commandLine(argv []string) string {
	// systemd refuses these characters in the program, but not in arguments.
	if strings.ContainsAny(argv[0], `"'\$*?[`) || strings.ContainsFunc(argv[0], unicode.IsControl) {
		argv = append([]string{"/bin/sh", "-c", `exec "$0" "$@"`}, argv...)
	}
	words := make([]string, len(argv))
	for i, arg := range argv {
		words[i] = word(strings.ReplaceAll(arg, "$", "$$"))
	}
	return strings.Join(words, " ")
}

// fitsOnLine reports whether s can stand unquoted as a whole value.
func fitsOnLine(s string) bool {
	breaks := func(r rune) bool { return unicode.IsControl(r) && r != '\t' }
	isText := utf8.ValidString(s) && !strings.ContainsFunc(s, breaks)
	continues := strings.HasSuffix(strings.TrimRight(s, " \t"), `\`)
	return isText && !continues
}

// pathWord is [word] for lists of paths, in which systemd reads no C escapes.
func pathWord(s string) string {
	if isBare(s) {
		return s
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(literal(s)) + `"`
}
