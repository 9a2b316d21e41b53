package cli

import (
	"cmp"
	"context"
	_ "embed"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/schematree"
)

//go:embed starter.hcl
var starter string

func (a *app) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [PATH]",
		Short: "Write a starter configuration",
		Long: `Write a starter svcplan.hcl in this folder, or in the folder or .hcl file PATH.
Nothing is overwritten.`,
		Example: `  svcplan init
  svcplan init ~/.config/svcplan --project dotfiles`,
		Args: cobra.MaximumNArgs(1),
		RunE: a.runs(func(_ context.Context, args []string) (view.Result, error) {
			path, err := starterPath(append(args, a.files...))
			if err != nil {
				return nil, err
			}
			abs, err := filepath.Abs(path)
			if err != nil {
				return nil, err
			}
			project := cmp.Or(a.project, schematree.ID(filepath.Base(filepath.Dir(abs)), "jobs"))
			if err := checkNewName(project); err != nil {
				return nil, err
			}
			if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
				return nil, err
			}
			content := strings.Replace(starter, "PROJECT", project, 1)
			if err := atomicfile.Write(path, []byte(content), 0o644); err != nil {
				return nil, err
			}
			return view.Started{Path: path, Project: project}, nil
		}),
	}
}

func checkNewName(project string) error {
	if project == schematree.ID(project, "") {
		return nil
	}
	return usage("%q is not a valid project name", project).Remedy("Try " + schematree.ID(project, "jobs") + ".")
}

// starterPath returns the file to write, which does not exist yet.
func starterPath(given []string) (string, error) {
	if len(given) > 1 {
		return "", usage("init writes one file").Remedy("Name one path.")
	}
	path := cmp.Or(given...)
	candidates := []string{path}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".hcl":
	case ".json":
		return "", usage("init writes HCL").Remedy("Name a .hcl file. For JSON, `svcplan schema` describes the fields.")
	default:
		candidates = []string{filepath.Join(path, "svcplan.hcl"), filepath.Join(path, "svcplan.json")}
	}
	for _, candidate := range candidates {
		if atomicfile.Exists(candidate) {
			return "", usage("%s already exists", candidate).Remedy("Edit it, or name another folder.")
		}
	}
	return candidates[0], nil
}
