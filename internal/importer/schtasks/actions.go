package schtasks

import (
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

func (t task) convertActions() {
	var steps []convert.Step
	var dir string
	for _, action := range t.root.Find("Actions").Elements() {
		at := t.where(action)
		if action.Name() != "Exec" {
			t.Omit(at, "the "+action.Name()+" action", "Only programs can be run.")
			continue
		}
		program := strings.Trim(action.TextAt("Command"), `"`)
		arguments := action.TextAt("Arguments")
		if strings.Contains(arguments, "$(") {
			t.Differs(at, "Nothing fills in the $(...) values of the arguments.")
		}
		if own := strings.Trim(action.TextAt("WorkingDirectory"), `"`); len(steps) == 0 {
			dir = own
		} else if own != dir {
			t.Differs(at, "Every stage runs in the working folder of the first.")
		}
		name := strings.TrimSuffix(strings.ToLower(program[strings.LastIndexAny(program, `\/`)+1:]), ".exe")
		steps = append(steps, convert.Step{Name: name, Command: t.command(at, name, program, arguments)})
	}
	t.SetSteps(steps)

	const home = "%USERPROFILE%"
	if len(dir) >= len(home) && strings.EqualFold(dir[:len(home)], home) {
		dir = "~" + strings.ReplaceAll(dir[len(home):], `\`, "/")
	}
	if strings.Contains(dir, "%") {
		t.Omit(t.src.LineOf("<WorkingDirectory"), "WorkingDirectory "+dir,
			"Variables are not expanded in a path. Set working_dir.")
	} else if dir != "" {
		t.Set("working_dir", hcltext.String(dir))
	}
}

// command returns a list, or a string where cmd.exe has to read the line.
func (t task) command(at source.Place, name, program, arguments string) hcltext.Expr {
	flag, script := lex.CutWord(arguments)
	isCmdScript := name == "cmd" && strings.EqualFold(flag, "/c") && script != ""
	if isCmdScript {
		quotesOperators := strings.Count(script, `"`) == 2 && strings.ContainsAny(script, "&<>|")
		if strings.HasPrefix(script, `""`) || quotesOperators {
			script = lex.Unquote(script)
		}
		return hcltext.String(script)
	}
	if strings.Count(program+arguments, "%") < 2 {
		return t.Argv(at, append([]string{program}, splitWindowsArguments(arguments)...))
	}
	if strings.ContainsAny(arguments, "&<>|^") {
		t.Differs(at, "cmd.exe now expands the variables, and also acts on any & < > | ^ outside quotes.")
	}
	return hcltext.String(strings.TrimSpace(`"` + program + `" ` + arguments))
}

// splitWindowsArguments follows the rules of the C runtime.
func splitWindowsArguments(line string) (args []string) {
	var arg strings.Builder
	started, quoted := false, false
	for i := 0; i < len(line); i++ {
		c := line[i]
		isSpace := c == ' ' || c == '\t'
		switch {
		case c == '\\':
			run := len(line[i:]) - len(strings.TrimLeft(line[i:], `\`))
			i += run - 1
			if !strings.HasPrefix(line[i+1:], `"`) {
				arg.WriteString(strings.Repeat(`\`, run))
				break
			}
			arg.WriteString(strings.Repeat(`\`, run/2)) // before a quote, backslashes are escapes
			if run%2 == 1 {
				arg.WriteByte('"')
				i++
			}
		case quoted && strings.HasPrefix(line[i:], `""`):
			arg.WriteByte('"')
			i++
		case c == '"':
			quoted = !quoted
		case isSpace && !quoted:
			if started {
				args = append(args, arg.String())
			}
			arg.Reset()
			started = false
			continue
		default:
			arg.WriteByte(c)
		}
		started = true
	}
	if started {
		args = append(args, arg.String())
	}
	return args
}
