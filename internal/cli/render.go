package cli

import (
	"context"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/host/ospath"
)

func (a *app) renderCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "render --out DIR",
		Short: "Write the units and job files to a folder",
		Long: `Writes the units, property lists or tasks to DIR, the job files to DIR/jobs and
bundled files to DIR/bundles, for any backend. It installs nothing, and embedded
secrets stay masked.`,
		Example: "  svcplan render --backend launchd --host user=ada --out build",
		RunE:    a.runs(func(context.Context, []string) (view.Result, error) { return a.renderTo(out) }),
	}
	cmd.Flags().StringVar(&out, "out", "", "the folder `DIR` to write to")
	return cmd
}

func (a *app) renderTo(out string) (view.Result, error) {
	if out == "" {
		return nil, usage("render needs a folder to write to").Remedy("Name one, as in `svcplan render --out build`.")
	}
	a.target.Elsewhere, a.isReview = true, true
	w, err := a.want()
	if err != nil {
		return nil, err
	}
	rendered := view.Rendered{Files: []string{}, Warnings: view.List(w.goal.WarningTexts())}
	for _, s := range w.goal.Services {
		for _, f := range s.Files() {
			if f.Link != "" {
				continue
			}
			dir := out
			if f.Path == s.JobFile.Path {
				dir = filepath.Join(out, "jobs")
			}
			path := filepath.Join(dir, filepath.Base(ospath.Under(out, f.Path)))
			err := os.MkdirAll(dir, 0o755)
			if err == nil {
				err = os.WriteFile(path, f.Content, f.Mode)
			}
			if err != nil {
				return nil, cannotRender(err)
			}
			rendered.Files = append(rendered.Files, path)
		}
	}
	bundled, err := renderBundles(filepath.Join(out, "bundles"), w.goal.Services)
	if err != nil {
		return nil, cannotRender(err)
	}
	rendered.Files = append(rendered.Files, bundled...)
	for _, warning := range rendered.Warnings {
		a.warn(warning)
	}
	return rendered, nil
}

func renderBundles(out string, services []manifest.Service) (paths []string, err error) {
	written := bundle.Set{}
	for _, c := range manifest.Copies(services) {
		if written[c.Hash] != nil {
			continue
		}
		written[c.Hash] = c.Content
		if err := c.Content.Write(filepath.Join(out, c.Hash)); err != nil {
			return nil, err
		}
		for _, f := range c.Content.Files {
			paths = append(paths, filepath.Join(out, c.Hash, f.Path))
		}
	}
	return paths, nil
}

func cannotRender(err error) error {
	return usage("cannot render: %w", err).Remedy("Give --out a folder that you can write to.")
}
