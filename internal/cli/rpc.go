package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/adhoc"
	"github.com/svcplan/svcplan/internal/apply"
	"github.com/svcplan/svcplan/internal/dispatch"
	"github.com/svcplan/svcplan/internal/importer"
	"github.com/svcplan/svcplan/internal/operate"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/rpc"
	"github.com/svcplan/svcplan/internal/runs"
	"github.com/svcplan/svcplan/internal/status"
	"github.com/svcplan/svcplan/internal/view"
)

func (a *app) rpcCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "rpc",
		Short: "Answer JSON-RPC 2.0 on standard input and output",
		Long: `Answer JSON-RPC 2.0 requests, one on each line, until standard input ends. It
listens nowhere; to reach another machine, run it over ssh. The methods are:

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
			return nil, rpc.Serve(ctx, a.stdin, a.stdout, remote{a, project}.methods())
		}),
	}
}

// remote is the methods of rpc. It keeps nothing from one request to the next,
// since other commands may change the machine in between.
type remote struct {
	*app
	spot *adhoc.Project
}

func (r remote) methods() map[string]rpc.Method {
	methods := map[string]rpc.Method{
		"service.add": rpc.Typed(r.add), "service.remove": rpc.Typed(r.removeOne),
		"service.start": rpc.Typed(r.start), "service.stop": rpc.Typed(r.stop),
		"service.status": rpc.Typed(r.status), "service.list": rpc.Typed(r.list),
		"service.trigger": rpc.Typed(r.trigger), "event.emit": rpc.Typed(r.emit),
	}
	for name, method := range methods {
		methods[name] = func(ctx context.Context, params json.RawMessage) (any, error) {
			result, err := method(ctx, params)
			return result, view.RPCError(err)
		}
	}
	return methods
}

type (
	named struct {
		Name string `json:"name"`
		// ID is what the rest of svcplan calls the name.
		ID string `json:"id"`
	}
	addParams struct {
		Config  json.RawMessage `json:"config"`
		Persist bool            `json:"persist"`
	}
	runParams struct {
		Args     []string `json:"args"`
		Priority string   `json:"priority"`
		Caller   string   `json:"caller"`
	}
	triggerParams struct {
		named
		runParams
	}
	emitParams struct {
		Event string `json:"event"`
		runParams
	}
)

func (r remote) find(p named) (backends.Ref, error) {
	name := cmp.Or(p.Name, p.ID)
	if name == "" || len(name) > 200 {
		return backends.Ref{}, rpc.InvalidParams("name must be that of a service")
	}
	ref, err := r.findFrom(r.spot, name)
	if p, ok := errors.AsType[*problem.Error](err); ok && p.Code == problem.Service {
		err = problem.New(p.Code, "service %q %w", name, adhoc.ErrNotFound).Remedy(p.Suggestion)
	}
	return ref, err
}

func (r remote) operator() operate.Operator {
	m := r.spot.Machine
	return operate.Operator{Desk: dispatch.New(m.Disk(), m.Backend, func(err error) { r.warn(err.Error()) })}
}

// reach is the project that the user named, or else all of them.
func (r remote) reach() *installation {
	in := &installation{Machine: r.spot.Machine}
	if r.project != "" || len(r.files) > 0 {
		in.project = r.spot.Name
	}
	return in
}

func (r remote) add(ctx context.Context, p addParams) (*adhoc.Added, error) {
	z, err := importer.DecodeZinit(p.Config)
	if err != nil || string(p.Config) == "null" {
		return nil, rpc.InvalidParams("config must be an object")
	}
	z.Dir = workingDir(z.Dir, ".")
	added, err := r.spot.Add(ctx, adhoc.Request{Zinit: []*importer.Zinit{z}, Persist: p.Persist})
	if err != nil {
		return nil, err
	}
	return &added[0], nil
}

func (r remote) removeOne(ctx context.Context, p named) (*adhoc.Removed, error) {
	ref, err := r.find(p)
	if err != nil {
		return nil, err
	}
	removed, err := r.remove(ctx, *r.spot, []string{ref.String()})
	if err != nil {
		return nil, err
	}
	return &removed[0], nil
}

func (r remote) start(ctx context.Context, p named) (*view.RPCStatus, error) {
	return r.statusAfter(ctx, p, operate.Operator.Start)
}

func (r remote) stop(ctx context.Context, p named) (*view.RPCStatus, error) {
	return r.statusAfter(ctx, p, operate.Operator.Stop)
}

func (r remote) status(ctx context.Context, p named) (*view.RPCStatus, error) {
	return r.statusAfter(ctx, p, nil)
}

func (r remote) statusAfter(ctx context.Context, p named, act func(operate.Operator, context.Context, []backends.Ref) ([]operate.Change, error)) (*view.RPCStatus, error) {
	ref, err := r.find(p)
	if err != nil {
		return nil, err
	}
	o := r.operator()
	defer o.Close()
	if act != nil {
		if _, err := act(o, ctx, []backends.Ref{ref}); err != nil {
			return nil, err
		}
	}
	services, err := status.Read(o.Desk, []backends.Ref{ref}, time.Now())
	if err != nil {
		return nil, err
	}
	return &view.RPCStatuses(services)[0], nil
}

func (r remote) list(context.Context, struct{}) ([]view.RPCStatus, error) {
	o := r.operator()
	defer o.Close()
	services, err := status.Read(o.Desk, r.reach().services(), time.Now())
	return view.RPCStatuses(services), err
}

func (r remote) trigger(ctx context.Context, p triggerParams) (*runs.Run, error) {
	ref, err := r.find(p.named)
	if err != nil {
		return nil, err
	}
	o := r.operator()
	defer o.Close()
	return o.Trigger(ctx, ref, runs.Request{Args: p.Args, Priority: p.Priority, Caller: p.Caller})
}

func (r remote) emit(ctx context.Context, p emitParams) ([]*runs.Run, error) {
	if p.Event == "" {
		return nil, rpc.InvalidParams("event must be the name of one")
	}
	o := r.operator()
	defer o.Close()
	return o.Emit(ctx, r.reach().projects(), runs.Request{Event: p.Event, Args: p.Args, Priority: p.Priority, Caller: p.Caller})
}
