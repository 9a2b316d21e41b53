package cli

import (
	"bufio"
	"context"
	"os"
	"strings"

	"github.com/svcplan/svcplan/internal/cli/view"
)

func (a *app) canAsk() bool { return isTerminal(a.stdin) && !a.json }

func (a *app) confirm(ctx context.Context, plan *view.Plan) error {
	if !a.canAsk() {
		return usage("there is no terminal to ask at, so nothing was changed").
			Remedy("Pass --yes to go ahead without asking.")
	}
	a.ask(plan)
	answer := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(a.stdin).ReadString('\n')
		answer <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case reply := <-answer:
		if reply == "y" || reply == "yes" {
			return nil
		}
	case <-ctx.Done():
		a.errors().Line()
	}
	return usage("cancelled; nothing was changed")
}

// ask puts the question where a person sees it, below the plan. What went into a
// pipe or a file may show only after the answer, as with `apply | tail`, or never.
func (a *app) ask(plan *view.Plan) {
	const question = "\nGo ahead? [y/N] "
	var screen *os.File
	if !isTerminal(a.stderr) {
		screen, _ = os.OpenFile(terminalDevice, os.O_RDWR, 0) // without one, stderr has to do
	}
	if screen == nil && !isTerminal(a.stdout) {
		plan.Text(a.errors())
	}
	a.errors().Raw([]byte(question))
	a.spool.flush() // an answer counts only once the plan has been shown
	if screen == nil {
		return
	}
	defer screen.Close()
	p := page(screen, screen)
	if !isTerminal(a.stdout) {
		plan.Text(p)
	}
	for _, warning := range plan.Warnings {
		view.Warning(p, warning)
	}
	p.Raw([]byte(question))
}
