package cli

import (
	"cmp"
	"context"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/logs"
)

func (a *app) logsCommand() *cobra.Command {
	var tail int
	var follow, open bool
	var run string
	cmd := &cobra.Command{
		Use:   "logs ID",
		Short: "Show what a service printed",
		Example: `  svcplan logs backup
  svcplan logs web --follow
  svcplan logs backup --run mjfq1x2a`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: a.installedIDs(),
	}
	cmd.RunE = a.inSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
		ref, err := s.FindPast(args[0])
		path := s.Operator.LogPath(ref)
		interactive := follow || open
		switch {
		case err != nil:
			return nil, err
		case tail < 0:
			return nil, usage("--tail is %d, and cannot be negative", tail)
		case a.json && interactive:
			return nil, usage("--json prints one object, so it does not go with --follow or --open")
		case open:
			return nil, a.openLog(path)
		case run != "" && !cmd.Flags().Changed("tail"):
			tail = math.MaxInt
		}
		lines, reader, err := logs.Tail(path, run, tail)
		result := view.Logs{Path: path, Lines: view.List(lines)}
		switch {
		case err != nil:
			return nil, err
		case follow:
			result.Text(a.output())
			return nil, a.followLog(ctx, reader)
		case len(lines) == 0 && run != "":
			if _, err := s.Operator.Find(run); err != nil {
				return nil, err
			}
			a.errors().Linef("The log of %s has nothing of run %s.", ref.Service, run)
		case len(lines) == 0 && tail > 0:
			a.errors().Linef("%s has logged nothing yet.", ref.Service)
		}
		return result, nil
	})
	cmd.Flags().IntVarP(&tail, "tail", "n", 100, "show the last `N` lines")
	cmd.Flags().BoolVar(&follow, "follow", false, "go on showing new lines")
	cmd.Flags().BoolVar(&open, "open", false, "open the log in $VISUAL, $EDITOR or the system's viewer")
	cmd.Flags().StringVar(&run, "run", "", "show all the lines of the run with the id `RUN`, and no others")
	for _, other := range []string{"tail", "follow", "run"} {
		cmd.MarkFlagsMutuallyExclusive("open", other)
	}
	return cmd
}

func (a *app) followLog(ctx context.Context, reader *logs.Reader) error {
	out := a.output()
	for a.checkedOut.failure() == nil && backoff.Sleep(ctx, 200*time.Millisecond) {
		if err := reader.Read(func(line logs.Line) { view.LogLine(out, line) }); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) openLog(path string) error {
	if !atomicfile.Exists(path) {
		return problem.New(problem.Service, "there is no log yet at %s", path)
	}
	system := cmp.Or(map[string]string{"darwin": "open", "windows": "notepad"}[runtime.GOOS], "xdg-open")
	viewer := cmp.Or(strings.TrimSpace(os.Getenv("VISUAL")), strings.TrimSpace(os.Getenv("EDITOR")), system)
	argv := []string{viewer}
	if !atomicfile.Exists(viewer) {
		argv = strings.Fields(viewer)
	}
	cmd := exec.Command(argv[0], append(argv[1:], path)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = a.stdin, a.stdout, a.stderr
	if err := cmd.Run(); err != nil {
		return problem.New(problem.Service, "cannot open the log: %w", err).
			Remedy("Set EDITOR, or open " + path + " yourself.")
	}
	return nil
}
