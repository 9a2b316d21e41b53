package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/adhoc"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/importer/zinit"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/rpc"
	"github.com/svcplan/svcplan/internal/run/queue"
	"github.com/svcplan/svcplan/internal/run/store"
)

// remote is the methods of rpc. It keeps nothing from one request to the next,
// since other commands may change the machine in between.
type remote struct {
	*app
	adhoc *adhoc.Project
}

func (r remote) methods() map[string]rpc.Method {
	methods := map[string]rpc.Method{
		"service.add": rpc.Typed(r.add), "service.remove": rpc.Typed(r.removeOne),
		"service.start": rpc.Typed(r.start), "service.stop": rpc.Typed(r.stop),
		"service.status": rpc.Typed(r.status), "service.list": rpc.Typed(r.list),
		"service.trigger": rpc.Typed(r.trigger), "event.emit": rpc.Typed(r.emit),
	}
	for name, method := range methods {
		needsScheduler := slices.Contains([]string{"service.start", "service.stop", "service.trigger", "event.emit"}, name)
		methods[name] = func(ctx context.Context, params json.RawMessage) (any, error) {
			if needsScheduler && !r.adhoc.Machine.Live() {
				return nil, errors.New("nothing runs under --root, which has no scheduler")
			}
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
	ref, err := r.findFrom(r.adhoc, name)
	if p, ok := errors.AsType[*problem.Error](err); ok && p.Code == problem.Service {
		err = problem.New(p.Code, "service %q %w", name, adhoc.ErrNotFound).Remedy(p.Suggestion)
	}
	return ref, err
}

// open returns the project that the user named, or else all of them. Close its operator.
func (r remote) open() site {
	m := r.adhoc.Machine
	s := site{&installation{Machine: m}, operate.Operator{Queue: queue.New(m.Disk(), m.Backend, r.warnOf)}}
	if r.project != "" || len(r.files) > 0 {
		s.project = r.adhoc.Name
	}
	return s
}

func (r remote) add(ctx context.Context, p addParams) (*adhoc.Added, error) {
	z, err := zinit.Decode(p.Config)
	if err != nil || string(p.Config) == "null" {
		return nil, rpc.InvalidParams("config must be an object")
	}
	z.Dir = workingDir(z.Dir, ".")
	added, err := r.adhoc.Add(ctx, adhoc.Request{Zinit: []*zinit.Service{z}, Persist: p.Persist})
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
	removed, err := r.remove(ctx, *r.adhoc, []string{ref.String()})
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
	s := r.open()
	defer s.operator.Close()
	if act != nil {
		if _, err := act(s.operator, ctx, []backends.Ref{ref}); err != nil {
			return nil, err
		}
	}
	services, err := r.readStatus(ctx, s, []string{ref.String()})
	if err != nil {
		return nil, err
	}
	return &view.RPCStatuses(services)[0], nil
}

func (r remote) list(ctx context.Context, _ struct{}) ([]view.RPCStatus, error) {
	s := r.open()
	defer s.operator.Close()
	services, err := r.readStatus(ctx, s, nil)
	return view.RPCStatuses(services), err
}

func (r remote) trigger(ctx context.Context, p triggerParams) (*store.Run, error) {
	ref, err := r.find(p.named)
	if err != nil {
		return nil, err
	}
	s := r.open()
	defer s.operator.Close()
	return s.operator.Trigger(ctx, ref, store.Request{Args: p.Args, Priority: p.Priority, Caller: p.Caller})
}

func (r remote) emit(ctx context.Context, p emitParams) ([]*store.Run, error) {
	if p.Event == "" {
		return nil, rpc.InvalidParams("event must be the name of one")
	}
	s := r.open()
	defer s.operator.Close()
	return s.operator.Emit(ctx, s.projects(), store.Request{Event: p.Event, Args: p.Args, Priority: p.Priority, Caller: p.Caller})
}
