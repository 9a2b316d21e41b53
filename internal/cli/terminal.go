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
func (a *app) output() *view.Page { return page(a.stdout) }

// errors is stderr, for progress, warnings and errors.
func (a *app) errors() *view.Page { return page(a.stderr) }

func page(out io.Writer) *view.Page {
	const usual, narrowest = 80, 40
	file, ok := out.(*os.File)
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
