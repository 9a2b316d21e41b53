package cli

import (
	"io"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/term"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/lang"
)

// output is stdout, for results.
func (a *app) output() *view.Page {
	if a.spooledOut != nil {
		return a.spooledOut
	}
	return page(a.stdout, &a.checkedOut)
}

// errors is stderr, for progress, warnings and errors.
func (a *app) errors() *view.Page {
	if a.spooledErr != nil {
		return a.spooledErr
	}
	return page(a.stderr, a.stderr)
}

// neverBlock spools all text from here on, for a command that scheduled runs may
// wait for. The pages are made now, since a stalled Windows console does not even
// answer questions.
func (a *app) neverBlock() {
	if a.spooledOut == nil {
		a.spooledOut = page(a.stdout, a.spool.to(&a.checkedOut))
		a.spooledErr = page(a.stderr, a.spool.to(a.stderr))
	}
}

// page returns a page that suits stream, and writes to out.
func page(stream, out io.Writer) *view.Page {
	const usual, narrowest = 80, 40
	file, ok := stream.(*os.File)
	if !ok || !isTerminal(file) {
		log := view.NewPage(out, false, usual)
		log.Unwrapped = true
		return log
	}
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil || width < narrowest {
		width = usual
	}
	colour := os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	if colour {
		colour = enableColour(file)
	}
	return view.NewPage(out, colour, width)
}

// isTerminal reports whether a stream is a terminal.
func isTerminal[Stream any](stream Stream) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// inWorkspace names files from the top of the repository, as GitHub expects.
func inWorkspace(diagnostics lang.Diagnostics) lang.Diagnostics {
	diagnostics = slices.Clone(diagnostics)
	for i, d := range diagnostics {
		abs, err := filepath.Abs(d.File)
		if d.File == "" || err != nil {
			continue
		}
		if rel, err := filepath.Rel(os.Getenv("GITHUB_WORKSPACE"), abs); err == nil && filepath.IsLocal(rel) {
			diagnostics[i].File = filepath.ToSlash(rel)
		}
	}
	return diagnostics
}
