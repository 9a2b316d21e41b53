package execute

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/textfile"
)

// readEnvFile returns the variables of a file, as far as its first fault, and whether its encoding is a guess.
func readEnvFile(user *account.User, path string) (vars variables, guess *textfile.Problem, err error) {
	content, err := user.ReadInput(path, textfile.MaxSize+1)
	if err != nil {
		return nil, nil, pathless(err)
	}
	return decodeEnvFile(content)
}

// CheckEnvFile returns what a run would say of an env file with that content.
func CheckEnvFile(content []byte) (guess *textfile.Problem, err error) {
	_, guess, err = decodeEnvFile(content)
	return guess, err
}

func decodeEnvFile(content []byte) (vars variables, guess *textfile.Problem, err error) {
	if content, err = textfile.Bytes(bytes.NewReader(content)); err != nil {
		return nil, nil, err
	}
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, nil, err
	}
	vars = variables{}
	return vars, text.Warning, parseEnvFile(text.Content, vars.set)
}

// parseEnvFile reads NAME=VALUE lines. It expands nothing. Errors give the line
// but not its text, which may be a password.
func parseEnvFile(text string, set func(name, value string)) error {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	for rest := text; rest != ""; {
		start := len(text) - len(rest)
		line, after, _ := strings.Cut(rest, "\n")
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			rest = after
			continue
		}
		name, _, found := strings.Cut(line, "=")
		name = strings.TrimSpace(strings.TrimPrefix(name, "export "))
		var value string
		err := errors.New("is not NAME=VALUE")
		validName := name != "" && !strings.ContainsAny(name, " \t")
		if found && validName {
			value, rest, err = envValue(rest[strings.IndexByte(rest, '=')+1:])
		}
		if err != nil {
			return fmt.Errorf("line %d %w", 1+strings.Count(text[:start], "\n"), err)
		}
		set(name, value)
	}
	return nil
}

// envValue reads the value that text begins with, and the rest of its last line.
func envValue(text string) (value, rest string, err error) {
	quoted := strings.TrimLeft(text, " \t")
	if !strings.HasPrefix(quoted, `"`) && !strings.HasPrefix(quoted, "'") {
		value, rest, _ = strings.Cut(text, "\n")
		value, _, _ = strings.Cut(value, " #")
		return strings.TrimSpace(value), rest, nil
	}
	var out strings.Builder
	for i := 1; i < len(quoted); i++ {
		switch c := quoted[i]; {
		case c == quoted[0]:
			trailer, rest, _ := strings.Cut(quoted[i+1:], "\n")
			if trailer = strings.TrimSpace(trailer); trailer != "" && trailer[0] != '#' {
				return "", "", errors.New("has text after its closing quote")
			}
			return out.String(), rest, nil
		case quoted[0] == '"' && startsWithEscape(quoted[i:]):
			i++
		}
		out.WriteByte(quoted[i])
	}
	return "", "", errors.New("has a quote that is never closed")
}

// startsWithEscape reports whether text starts with a backslash that escapes, within double quotes.
func startsWithEscape(text string) bool {
	const escapable = "\"\\$`"
	return len(text) > 1 && text[0] == '\\' && strings.IndexByte(escapable, text[1]) >= 0
}
