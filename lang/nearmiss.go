package lang

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/hashicorp/hcl/v2"
)

var (
	yamlLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(---|%YAML|- \w|[\w-]+:( |$))`) })
	tomlLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\[+[A-Za-z][\w.]*\]+$`) })
	hclLine  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\w+ *[={"]`) })
	// A drive letter, one backslash and a word. `a:\n` is more likely printf.
	windowsPath = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:^|[\s"'=])([C-Zc-e]:\\\w\w)`) })
)

// rejectOtherSyntax recognises a file that is not in the syntax its name promises.
func (d *Document) rejectOtherSyntax(src *source) bool {
	number, line := 0, ""
	for line = range strings.Lines(src.text) {
		number++
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			break
		}
	}
	var summary, detail string
	switch ext := strings.ToLower(filepath.Ext(src.name)); {
	case yamlLine().MatchString(line), src.isHCL && (ext == ".yaml" || ext == ".yml"):
		summary = "This is YAML"
		detail = "svcplan reads HCL and JSON. Convert the file to JSON, which has the same shape."
	case strings.HasPrefix(line, "```"):
		summary = "This is Markdown"
		detail = "Remove the ``` lines around the configuration."
	case tomlLine().MatchString(line):
		summary = "This is TOML or a unit file"
		detail = "svcplan reads HCL and JSON. `svcplan import` converts zinit files and systemd units."
	case src.isHCL && strings.HasPrefix(line, "{"):
		summary = "This is JSON"
		detail = "Rename the file so that it ends in .json."
	case !src.isHCL && hclLine().MatchString(line):
		summary = "This is HCL"
		detail = "Rename the file so that it ends in .hcl."
	default:
		return false
	}
	d.fail(src.atLine(number), summary, detail)
	return true
}

// rejectWindowsPath looks at a quoted string as it was written, since
// "C:\temp\new" parses, to a tab and a newline.
func (d *Document) rejectWindowsPath(literal Place) bool {
	d.warnOfSharePath(literal)
	if !strings.Contains(literal.text(), `:\`) {
		return false
	}
	match := windowsPath().FindStringSubmatchIndex(literal.text())
	if match == nil {
		return false
	}
	at := literal.source.at(int(literal.start)+match[2], int(literal.end))
	d.fail(at, "Windows path with single backslashes", doubleBackslashes)
	return true
}

const (
	doubleBackslashes = `In quotes a backslash starts an escape. ` +
		`Double each one, as in "C:\\Users", or write "C:/Users".`
	curlyQuotes = "“”„‘’«»"
)

// rejectTypography reports the character at offset, if it is a curly quote or invisible.
func (d *Document) rejectTypography(src *source, offset int) bool {
	r, size := utf8.DecodeRuneInString(src.text[offset:])
	switch at := src.at(offset, offset+size); {
	case strings.ContainsRune(curlyQuotes, r):
		d.fail(at, "Curly quote",
			fmt.Sprintf(`A word processor or a web page put %c here. Replace it with a straight ".`, r))
	case r > unicode.MaxASCII && unicode.In(r, unicode.Zs, unicode.Cf):
		d.fail(at, fmt.Sprintf("Invisible character %U", r),
			"It may be a non-breaking space from a web page. Replace it with a plain space.")
	default:
		return false
	}
	return true
}

// rejectUnclosedString reports a string that runs to the end of its line.
func (d *Document) rejectUnclosedString(literal Place) {
	text := literal.text()
	switch curly := strings.LastIndexAny(text, curlyQuotes); {
	case curly >= 0:
		d.rejectTypography(literal.source, int(literal.start)+curly)
	case d.rejectWindowsPath(literal):
	case literal.source.isHCL:
		d.fail(literal, "String is not closed", `End it with " on this line. For several lines, use a heredoc: <<-EOT.`)
	default:
		d.fail(literal, "String is not closed", `End it with " on this line. Write a line break as \n.`)
	}
}

// explainSyntax rewords the HCL parser's message where the cause is usually
// text meant for a shell.
func explainSyntax(diag *hcl.Diagnostic) (summary, detail string) {
	switch diag.Summary {
	case "Invalid escape sequence":
		return diag.Summary, doubleBackslashes
	case "Invalid template control keyword", "Invalid template directive":
		return diag.Summary, "%{ starts an if or a for. To pass it on as it is, write %%{."
	case "Extra characters after interpolation expression":
		return diag.Summary, "${ starts an HCL expression. To leave it to the shell, write $${."
	case "Attribute redefined":
		return "Duplicate key", diag.Detail
	}
	return diag.Summary, unescapeNFC(strings.Join(strings.Fields(diag.Detail), " "))
}

// sentence capitalises an error's text.
func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}
