package systemd

import (
	"fmt"
	slashpath "path"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
)

func (s *unitService) convertCommands() {
	var steps []convert.Step
	for _, key := range []string{"ExecStartPre", "ExecStart", "ExecStartPost"} {
		for _, d := range s.unit.all("Service", key) {
			if key == "ExecStartPost" && s.isDaemon {
				s.Omit(d.at, d.String(), "Make it a service that requires this one.")
			} else {
				steps = append(steps, s.commandsOf(d)...)
			}
		}
	}
	s.SetSteps(steps)
}

// commandsOf converts an Exec directive, which may hold several commands.
func (s *unitService) commandsOf(d *directive) (steps []convert.Step) {
	for _, line := range splitCommands(d.value) {
		program := strings.TrimLeft(line, "-@:+!")
		prefixes := line[:len(line)-len(program)]
		words := splitUnitWords(program)
		if strings.Contains(prefixes, "@") && len(words) > 1 {
			s.Differs(d.at, fmt.Sprintf("The program is no longer told that its name is %q.", words[1]))
			words = slices.Delete(words, 1, 2)
		}
		if strings.ContainsAny(prefixes, "+!") {
			s.Differs(d.at, d.key+" ran with full privileges, and now runs as the rest of the service does.")
		}
		if len(words) == 0 {
			continue
		}
		for i, word := range words {
			words[i] = s.expand(d, word)
		}
		step := convert.Step{Name: slashpath.Base(words[0]), Optional: strings.Contains(prefixes, "-")}
		if strings.Contains(prefixes, ":") {
			step.Command = s.Argv(d.at, words)
		} else if argv, script := s.substitute(words); script == "" {
			step.Command = s.Argv(d.at, argv)
		} else {
			step.Command = convert.Text(script)
		}
		steps = append(steps, step)
	}
	return steps
}

// substitute replaces $NAME as a word and ${NAME} within one, as systemd does.
// If a value is known only at run time, it returns a script that does so then.
func (s *unitService) substitute(words []string) (argv []string, script string) {
	hasFiles := len(s.unit.all("Service", "EnvironmentFile")) > 0
	atRunTime := false
	lookUp := func(name string) string {
		value, known := s.env[name]
		if !known || hasFiles {
			atRunTime = true
		}
		return value
	}
	script = "exec"
	for _, word := range words {
		if name, ok := strings.CutPrefix(word, "$"); ok && isVariableName(name) {
			argv = append(argv, splitUnitWords(lookUp(name))...)
			script += " " + word
			continue
		}
		var plain, quoted strings.Builder
		for word != "" {
			name, rest, closed := strings.Cut(strings.TrimPrefix(word, "${"), "}")
			isReference := strings.HasPrefix(word, "${") && closed && isVariableName(name)
			if isReference {
				plain.WriteString(lookUp(name))
				quoted.WriteString(`"$` + name + `"`)
				word = rest
				continue
			}
			literal := "$"
			if rest, escaped := strings.CutPrefix(word, "$$"); escaped {
				word = rest
			} else {
				end := 1 + strings.IndexByte(word[1:]+"$", '$')
				literal, word = word[:end], word[end:]
			}
			plain.WriteString(literal)
			quoted.WriteString(lex.ShellQuote(literal))
		}
		if quoted.Len() == 0 {
			quoted.WriteString("''")
		}
		argv = append(argv, plain.String())
		script += " " + quoted.String()
	}
	if !atRunTime {
		return argv, ""
	}
	return nil, script
}

func isVariableName(name string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789_"
	if name == "" || name[0] <= '9' {
		return false
	}
	return strings.Trim(strings.ToLower(name), allowed) == ""
}

// splitCommands cuts a command line at each ; that stands alone, outside quotes.
func splitCommands(line string) (commands []string) {
	start := 0
	for rest := strings.TrimLeft(line, " \t"); rest != ""; {
		_, after := cutUnitWord(rest)
		if strings.TrimSpace(rest[:len(rest)-len(after)]) == ";" {
			commands = append(commands, line[start:len(line)-len(rest)])
			start = len(line) - len(after)
		}
		rest = after
	}
	return append(commands, line[start:])
}

// splitUnitWords splits a value at spaces, with systemd's quotes and escapes.
func splitUnitWords(value string) (words []string) {
	for rest := strings.TrimLeft(value, " \t"); rest != ""; {
		var word string
		word, rest = cutUnitWord(rest)
		words = append(words, word)
	}
	return words
}

func cutUnitWord(value string) (word, rest string) {
	var out []byte
	var quote byte
	for value != "" {
		c := value[0]
		isSpace := c == ' ' || c == '\t'
		if isSpace && quote == 0 {
			break
		}
		isQuote := c == '"' || c == '\''
		switch {
		case c == '\\' && len(value) > 1:
			out, value = appendEscape(out, value)
			continue
		case c == quote && quote != 0:
			quote = 0
		case quote == 0 && isQuote:
			quote = c
		default:
			out = append(out, c)
		}
		value = value[1:]
	}
	return string(out), strings.TrimLeft(value, " \t")
}

// appendEscape reads the escape that value starts with. One that is unknown stays as it is.
func appendEscape(out []byte, value string) (_ []byte, rest string) {
	switch c := value[1]; c {
	case 's':
		return append(out, ' '), value[2:]
	case '"', '\'', ';':
		return append(out, c), value[2:]
	}
	r, multibyte, rest, err := strconv.UnquoteChar(value, 0)
	switch {
	case err != nil || r == 0:
		return append(out, value[:2]...), value[2:]
	case multibyte:
		return append(out, string(r)...), rest
	default:
		return append(out, byte(r)), rest
	}
}
