package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/rpc"
)

func (a *app) rpcCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "rpc",
		Short: "Answer JSON-RPC 2.0 on standard input and output",
		Long: `Answer JSON-RPC 2.0 requests until standard input ends. A request may take
several lines, and an answer takes one. It listens nowhere; to reach another
machine, run it over ssh. The methods are:

  service.add      {"config": ZINIT, "persist": false}
  service.remove   {"name": ID}
  service.start    {"name": ID}
  service.stop     {"name": ID}
  service.status   {"name": ID}
  service.list
  service.trigger  {"name": ID, "args": [], "priority": P, "caller": C}
  event.emit       {"event": NAME, "args": []}`,
		Example: `  echo '{"jsonrpc":"2.0","id":1,"method":"service.list"}' | svcplan rpc`,
		RunE: a.runs(func(ctx context.Context, _ []string) (view.Result, error) {
			project, _, err := a.adhocProject(apply.Options{LockTimeout: time.Minute})
			if err != nil {
				return nil, err
			}
			project.Applier.Progress = func(string) {}
			// A reply is written between requests, when no lock is held.
			return nil, rpc.Serve(ctx, a.stdin, a.spool.before(a.stdout), rpcServer{a, project}.methods())
		}),
	}
}
