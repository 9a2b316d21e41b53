package crontab

import (
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/internal/importer/internal/lex"
)

// jobLines returns the lines of a crontab that are not blank, comments or variables.
func jobLines(text string) (lines []string) {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		_, _, isVariable := parseVariable(line)
		isBlankOrComment := line == "" || line[0] == '#'
		if !isBlankOrComment && !isVariable {
			lines = append(lines, line)
		}
	}
	return lines
}

// parseVariable reads NAME = VALUE, either of which may be in quotes.
func parseVariable(line string) (name, value string, ok bool) {
	name, value, ok = strings.Cut(line, "=")
	name = lex.Unquote(strings.TrimSpace(name))
	value = lex.Unquote(strings.TrimSpace(value))
	isName := name != "" && name[0] != '#' && !strings.ContainsFunc(name, unicode.IsSpace)
	return name, value, ok && isName
}

// splitJob splits a line after its five time fields, or its macro.
func splitJob(line string) (when, rest string) {
	if strings.HasPrefix(line, "@") {
		return lex.CutWord(line)
	}
	fields := make([]string, 5)
	for i := range fields {
		fields[i], line = lex.CutWord(line)
	}
	return strings.TrimSpace(strings.Join(fields, " ")), line
}

// splitPercent applies cron's rule: an unescaped % ends the command, and each
// one starts a line of its standard input.
func splitPercent(command string) (script string, input []string) {
	var parts []string
	var part strings.Builder
	for i := 0; i < len(command); i++ {
		switch rest := command[i:]; {
		case strings.HasPrefix(rest, `\%`):
			part.WriteByte('%')
			i++
		case strings.HasPrefix(rest, `\\`):
			part.WriteString(`\\`)
			i++
		case rest[0] == '%':
			parts = append(parts, part.String())
			part.Reset()
		default:
			part.WriteByte(rest[0])
		}
	}
	if part.Len() > 0 || len(parts) == 0 {
		parts = append(parts, part.String())
	}
	if len(parts) == 1 {
		return strings.TrimSpace(parts[0]), nil
	}
	return strings.TrimSpace(parts[0]), parts[1:]
}
