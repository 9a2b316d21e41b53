package cli

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
)

func (a *app) fmtCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use:   "fmt [PATH...]",
		Short: "Put configuration files in the canonical layout",
		Long: `Rewrite files, or the files of folders, in the canonical layout, and list those
that changed. With no PATH it takes the configuration; - filters standard input.`,
		Example: `  svcplan fmt
  svcplan fmt --check jobs/`,
		Args: cobra.ArbitraryArgs,
		RunE: a.runs(func(_ context.Context, args []string) (view.Result, error) {
			result, err := a.format(append(args, a.files...), check)
			wouldChange := err == nil && len(result.Changed) > 0
			if check && wouldChange {
				a.exit = exitDifferences
			}
			return result, err
		}),
	}
	cmd.Flags().BoolVar(&check, "check", false, "change nothing, and exit 2 if a file would change")
	return cmd
}

// format goes on past files that do not parse, and reports them together.
func (a *app) format(layers []string, check bool) (*view.Formatted, error) {
	result := &view.Formatted{Changed: []string{}}
	if len(layers) == 0 {
		if layers = compile.Find(machine.Environ()); layers == nil {
			layers = []string{"."}
		}
	}
	var faults lang.Diagnostics
	for _, layer := range layers {
		paths, err := lang.Files(layer)
		if err != nil {
			return result, err
		}
		for _, path := range paths {
			err := a.formatFile(path, check, result)
			if diagnostics, ok := errors.AsType[lang.Diagnostics](err); ok {
				faults = append(faults, diagnostics...)
			} else if err != nil {
				return result, err
			}
		}
	}
	if faults != nil {
		return result, faults
	}
	return result, nil
}

func (a *app) formatFile(path string, check bool, result *view.Formatted) error {
	data, err := a.readInput(path)
	if err != nil {
		return err
	}
	formatted, err := lang.Format(path, data)
	if err != nil {
		return err
	}
	changed := !bytes.Equal(formatted, data)
	if changed {
		result.Changed = append(result.Changed, path)
	}
	switch {
	case check:
	case path == "-":
		result.Output = new(string(formatted))
	case changed:
		return rewrite(path, formatted)
	}
	return nil
}

// readInput reads a file that the user named, or standard input for "-".
func (a *app) readInput(path string) ([]byte, error) {
	in := io.NopCloser(a.stdin)
	if path != "-" {
		var err error
		if in, err = os.Open(path); err != nil {
			return nil, usage("%w", err).Remedy("Check the path.")
		}
	}
	defer in.Close()
	data, err := textfile.Bytes(in)
	if err != nil {
		return nil, usage("%s: %w", path, err)
	}
	return data, nil
}

// rewrite keeps a file's mode, and the link to it that a dotfiles manager made.
func rewrite(path string, content []byte) error {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(target)
	if err != nil {
		return err
	}
	return atomicfile.Write(target, content, info.Mode().Perm())
}
