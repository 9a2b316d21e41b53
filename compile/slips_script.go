package compile

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/unitvalue"
	"github.com/svcplan/svcplan/lang"
)

// checkScript looks for curly quotes, and for work that is left to the background.
func (d *draft) checkScript(command *lang.Value, shell string, isLastWork bool) {
	has := func(part string) bool { return strings.Contains(command.Text, part) }
	mayHaveSlip := slices.ContainsFunc([]string{"&", "“", "”", "„", "‘", "tmux", "screen", "setsid"}, has)
	isKnown := slices.Contains([]string{"sh", "bash", "dash", "zsh", "ksh", "env", "cmd"}, programName(shell))
	if !mayHaveSlip || !isKnown {
		return
	}
	script, err := syntax.NewParser().Parse(strings.NewReader(command.Text), "")
	if err != nil {
		return // syntax errors are for the job's own shell to report
	}
	var detached, waits, traps bool
	syntax.Walk(script, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.Stmt:
			argv := lastCall(node)
			outlives := node.Background && len(argv) > 0 && (argv[0] == "nohup" || argv[0] == "setsid")
			outlives = outlives || len(argv) > 0 && argv[0] == "disown"
			detached = detached || outlives || detaches(argv)
			// A wait does nothing for what is started after it, and a trap does.
			traps = traps || len(argv) > 0 && argv[0] == "trap"
			waits = waits && !node.Background || awaitsBackground(argv)
		case *syntax.CallExpr:
			if slices.ContainsFunc(node.Args, hasCurlyQuote) {
				d.warn(command, "The command has curly quotes", `A shell takes them for letters. Write " or '.`)
			}
		}
		return true
	})
	abandons := (detached || endsInBackground(script.Stmts)) && !waits && !traps
	if isLastWork && abandons && d.os() != ospath.Windows {
		d.warnOfBackground(command)
	}
}

// endsInBackground reports whether only a word to the reader, if anything, follows an &.
func endsInBackground(statements []*syntax.Stmt) bool {
	for _, statement := range slices.Backward(statements) {
		argv := lastCall(statement)
		_, isOneCall := statement.Cmd.(*syntax.CallExpr)
		onlyTells := isOneCall && len(argv) > 0 && slices.Contains([]string{"echo", "printf", "exit"}, argv[0])
		if statement.Background || !onlyTells {
			return statement.Background
		}
	}
	return false
}

// awaitsBackground reports whether a command deals with what an earlier one has left running.
func awaitsBackground(argv []string) bool {
	awaitsSession := func(arg string) bool { return arg == "wait-for" || strings.HasPrefix(arg, "attach") }
	return len(argv) > 0 && (argv[0] == "wait" || argv[0] == "kill") || slices.ContainsFunc(argv, awaitsSession)
}

// lastCall returns the words of a statement's last command. Those that are quoted or expanded are empty.
func lastCall(statement *syntax.Stmt) []string {
	switch command := statement.Cmd.(type) {
	case *syntax.BinaryCmd:
		return lastCall(command.Y)
	case *syntax.CallExpr:
		return mappedTo(command.Args, (*syntax.Word).Lit)
	}
	return nil
}

// hasCurlyQuote passes over what is in real quotes, and over an apostrophe.
func hasCurlyQuote(word *syntax.Word) bool {
	return slices.ContainsFunc(word.Parts, func(part syntax.WordPart) bool {
		bare, isBare := part.(*syntax.Lit)
		return isBare && strings.ContainsAny(bare.Value, "“”„‘")
	})
}

// detaches reports whether a command starts a session of its own, or of tmux or screen, and returns at once.
func detaches(argv []string) bool {
	hasFlag := func(letter string) bool {
		return slices.ContainsFunc(argv, func(arg string) bool {
			return strings.HasPrefix(arg, "-") && !strings.HasPrefix(arg, "--") && strings.Contains(arg, letter)
		})
	}
	switch {
	case len(argv) == 0:
		return false
	case programName(argv[0]) == "setsid":
		return len(argv) > 1 && (argv[1] == "-f" || argv[1] == "--fork") && !slices.Contains(argv, "-w")
	case programName(argv[0]) == "tmux":
		return (slices.Contains(argv, "new") || slices.Contains(argv, "new-session")) && hasFlag("d")
	}
	return programName(argv[0]) == "screen" && hasFlag("d") && hasFlag("m") && !hasFlag("D")
}

func (d *draft) warnOfBackground(command *lang.Value) {
	if s := d.service.Systemd; s != nil {
		if mode := unitvalue.Last(s.Service["KillMode"]); mode == "process" || mode == "none" {
			return
		}
	}
	remedy := "Run it in the foreground. If it is to keep running, make it a daemon: schedule { continuous = true }."
	if d.service.Continuous() {
		remedy = "A daemon must stay in the foreground. svcplan keeps it running, and has its output."
	}
	d.warn(command, "The command leaves its work in the background",
		"The run then ends at once, as a success, and what it has left is ended. "+remedy)
}

func mappedTo[E, T any](items []E, f func(E) T) (out []T) {
	for _, item := range items {
		out = append(out, f(item))
	}
	return out
}
