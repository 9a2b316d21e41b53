package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

func (a *app) triggerCommand() *cobra.Command {
	var request store.Request
	var wait bool
	cmd := &cobra.Command{
		Use:   "trigger ID [-- ARGS]",
		Short: "Run a job now",
		Long: `Queues one run. The scheduler starts it, so it has the environment of a
scheduled run, and the usual pauses, conditions and limits apply. It gives the
run's place in the queue and, where the history tells, a likely start.`,
		Example: `  svcplan trigger backup --wait
  svcplan trigger deploy --priority high -- staging`,
		Args:              idThenArgs,
		ValidArgsFunction: a.installedIDs(),
		RunE: a.inLiveSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
			ref, err := s.Find(args[0])
			if err != nil {
				return nil, err
			}
			request.Args = args[1:]
			run, err := s.Operator.Trigger(ctx, ref, request)
			if err == nil {
				queued := view.Triggered{Run: run, Outlook: s.Operator.Outlook(run)}
				if !wait {
					return queued, nil
				}
				if queued.Waits() {
					queued.Text(a.errors())
				}
				run, err = s.Operator.Await(ctx, run, a.liveLines())
				if err == nil {
					err = operate.RunError(run)
				}
			}
			if run == nil {
				return nil, err
			}
			return view.OneRun{Run: run}, err
		}),
	}
	cmd.Flags().BoolVar(&wait, "wait", false, "show its output, and fail unless it ends well (also --sync)")
	cmd.Flags().BoolVar(&request.IgnoreBackoff, "ignore-backoff", false, "run even inside the failure backoff")
	requestFlags(cmd, &request)
	return cmd
}

func requestFlags(cmd *cobra.Command, request *store.Request) {
	cmd.Flags().StringVar(&request.Priority, "priority", "", "the `LEVEL` in the queue: low, normal, high or critical")
	cmd.Flags().StringVar(&request.Caller, "caller", "", "the `NAME` under which it takes turns with other callers")
	completeFlag(cmd, "priority", policy.Priorities()...)
}

// idThenArgs keeps a second id from being taken for an argument of the first.
func idThenArgs(cmd *cobra.Command, args []string) error {
	if len(args) > 1 && cmd.ArgsLenAtDash() != 1 {
		return usage("%s takes one id", cmd.Name()).
			Remedy("Arguments for the job go after --: `" + cmd.CommandPath() + " " + args[0] + " -- ARGS`.")
	}
	return cobra.MinimumNArgs(1)(cmd, args)
}

// liveLines shows the log of a run as it happens. Under --json, stdout is taken.
func (a *app) liveLines() func(logs.Line) {
	out, notes := a.output(), a.errors()
	if a.json {
		out = notes
	}
	return func(line logs.Line) { view.LiveLine(out, notes, line) }
}

func (a *app) emitCommand() *cobra.Command {
	var request store.Request
	cmd := &cobra.Command{
		Use:   "emit EVENT [ARGS]",
		Short: "Queue a run of every service that an event triggers",
		Example: `  svcplan emit photos.imported ~/inbox/0042.jpg
  svcplan emit deploy --caller ci -- --force`,
		Args: cobra.MinimumNArgs(1),
		ValidArgsFunction: a.fromInstalled(func(in *control.Installation, ref backends.Ref) []string {
			if f, err := in.Job(ref); err == nil {
				return job.EntryOf(&f.Service, time.Time{}).Events
			}
			return nil
		}),
		RunE: a.inLiveSession(func(ctx context.Context, s *control.Session, args []string) (view.Result, error) {
			request.Event, request.Args = args[0], args[1:]
			queued, err := s.Operator.Emit(ctx, s.Projects(), request)
			if len(queued) == 0 && err != nil {
				return nil, err
			} else if len(queued) == 0 {
				a.warn(fmt.Sprintf("No service is triggered by %q. %s", args[0],
					problem.DidYouMean(args[0], s.Operator.Events(s.Projects()), "Nothing was queued.")))
			}
			return view.Emitted{Event: args[0], Runs: queued}, err
		}),
	}
	requestFlags(cmd, &request)
	return cmd
}
