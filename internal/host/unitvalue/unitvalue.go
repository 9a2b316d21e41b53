// Package unitvalue reads the values of a repeated systemd directive as systemd does.
//
// Start with [Last] for a directive that takes one value, and with [Items] for a list.
package unitvalue

import (
	"slices"
	"strings"
)

// Last returns the value that counts, for a directive that takes one.
func Last(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return strings.TrimSpace(values[len(values)-1])
}

// IsTrue reports whether value is one of systemd's words for true.
func IsTrue(value string) bool {
	return slices.Contains([]string{"1", "yes", "y", "true", "t", "on"}, strings.ToLower(strings.TrimSpace(value)))
}

// Lines returns the values that count, for a directive that adds up: an empty one starts afresh.
func Lines(values []string) (lines []string) {
	for _, value := range values {
		if value = strings.TrimSpace(value); value == "" {
			lines = nil
		} else {
			lines = append(lines, value)
		}
	}
	return lines
}

// Items returns the items of the [Lines].
func Items(values []string) (items []string) {
	for _, line := range Lines(values) {
		items = append(items, Split(line)...)
	}
	return items
}

// Split splits a value at the spaces that are neither quoted nor escaped.
func Split(value string) (items []string) {
	var item strings.Builder
	var quote rune
	var escaped bool
	for _, r := range value + " " {
		switch {
		case escaped:
			item.WriteRune(r)
			escaped = false
		case r == '\\':
			escaped = true
		case r == quote:
			quote = 0
		case quote != 0:
			item.WriteRune(r)
		case r == '"' || r == '\'':
			quote = r
		case r != ' ' && r != '\t':
			item.WriteRune(r)
		case item.Len() > 0:
			items = append(items, item.String())
			item.Reset()
		}
	}
	return items
}
