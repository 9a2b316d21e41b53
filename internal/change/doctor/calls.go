package doctor

import (
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// call is a command with those of its leading words that are known before it runs.
type call []string

// plainScript is the start of a script, up to where it could be testing for a program, or
// change where programs are found.
type plainScript struct {
	home string
	// calls are started unless an earlier one fails, and written are the files that their output goes to.
	calls   []call
	written []string
	// isOneCall means that the whole script is one command.
	isOneCall bool
}

func readScript(shell []string, text, home string) *plainScript {
	r := &plainScript{home: home}
	file := parsePOSIX(shell, text)
	if file == nil {
		return r
	}
	for _, statement := range file.Stmts {
		if !r.read(statement) {
			break
		}
	}
	if len(file.Stmts) == 1 {
		_, r.isOneCall = file.Stmts[0].Cmd.(*syntax.CallExpr)
	}
	return r
}

// read adds the calls of a statement, and reports whether what follows it is sure too.
func (r *plainScript) read(statement *syntax.Stmt) bool {
	switch command := statement.Cmd.(type) {
	case *syntax.BinaryCmd:
		return command.Op != syntax.OrStmt && r.read(command.X) && r.read(command.Y)
	case *syntax.DeclClause:
		return !slices.ContainsFunc(command.Args, setsPath)
	case *syntax.CallExpr:
		if statement.Negated || slices.ContainsFunc(command.Assigns, setsPath) {
			return false
		}
		for _, redirect := range statement.Redirs {
			if redirect.Op == syntax.RdrOut || redirect.Op == syntax.AppOut {
				r.written = append(r.written, r.words([]*syntax.Word{redirect.Word})...)
			}
		}
		return len(command.Args) == 0 || r.add(r.words(command.Args))
	}
	return false
}

func (r *plainScript) add(c call) bool {
	if len(c) > 1 && c[0] == "exec" {
		c = c[1:]
	}
	switch {
	case len(c) == 0:
		return true
	case c[0] == "cd" && len(c) == 2:
	case slices.Contains(strings.Fields(searchChangers+"[ test exit"), c[0]):
		return false
	}
	r.calls = append(r.calls, c)
	return true
}

// words returns the arguments up to the first that the shell would have to work out.
func (r *plainScript) words(args []*syntax.Word) (c call) {
	for _, arg := range args {
		text, known := r.literal(arg.Parts)
		first, unquoted := arg.Parts[0].(*syntax.Lit)
		if unquoted && strings.HasPrefix(first.Value, "~") {
			known = known && strings.HasPrefix(first.Value+"/", "~/")
			text = r.home + strings.TrimPrefix(text, "~")
		}
		if !known {
			break
		}
		c = append(c, text)
	}
	return c
}

func (r *plainScript) literal(parts []syntax.WordPart) (text string, known bool) {
	for _, part := range parts {
		piece := ""
		switch part := part.(type) {
		case *syntax.Lit:
			piece, known = part.Value, !strings.ContainsAny(part.Value, `*?[{\`) || part.Value == "["
		case *syntax.SglQuoted:
			piece, known = part.Value, !part.Dollar
		case *syntax.DblQuoted:
			piece, known = r.literal(part.Parts)
		case *syntax.ParamExp:
			plain := part.Short || part.End().Offset()-part.Pos().Offset() == uint(len("${HOME}"))
			piece, known = r.home, plain && part.Param != nil && part.Param.Value == "HOME"
		default:
			known = false
		}
		if !known {
			return "", false
		}
		text += piece
	}
	return text, true
}

// wraps reports whether the call starts a program that is among its arguments.
func (c call) wraps() bool {
	const wrappers = "nice ionice chrt taskset timeout flock env nohup setsid stdbuf time chronic sudo doas runuser " +
		"systemd-inhibit systemd-cat caffeinate"
	return slices.Contains(strings.Fields(wrappers), path.Base(c[0]))
}

// script returns the file that the call hands to an interpreter, or "".
func (c call) script() string {
	name := strings.TrimSuffix(strings.ToLower(path.Base(strings.ReplaceAll(c[0], `\`, "/"))), ".exe")
	var plainFlags []string
	switch strings.TrimRight(name, "0123456789.") {
	case "sh", "bash", "dash", "zsh", "ksh":
		plainFlags = []string{"-e", "-u", "-x", "-eu", "-ex", "-eux"}
	case "python":
		plainFlags = []string{"-u"}
	case "perl", "ruby", "php":
	case "node": // it finds "app" as app.js
		if len(c) > 1 && path.Ext(c[1]) == "" {
			return ""
		}
	case "pwsh", "powershell":
		isFileFlag := func(arg string) bool { return strings.EqualFold(arg, "-File") }
		c = c[max(slices.IndexFunc(c, isFileFlag), 0):]
		if !isFileFlag(c[0]) {
			return ""
		}
	default:
		return ""
	}
	for _, arg := range c[1:] {
		if !strings.HasPrefix(arg, "-") {
			return arg
		} else if !slices.Contains(plainFlags, arg) {
			break
		}
	}
	return ""
}
