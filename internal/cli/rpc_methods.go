package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/adhoc"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/importer/zinit"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/rpc"
	"github.com/svcplan/svcplan/internal/run/store"
)

// rpcServer has the methods of rpc. It keeps nothing from one request to the next,
// since other commands may change the machine in between.
type rpcServer struct {
	*app
	adhoc *adhoc.Project
}

func (r rpcServer) methods() map[string]rpc.Method {
	return map[string]rpc.Method{
		"service.add":     withCodes(rpc.Typed(r.add)),
		"service.remove":  withCodes(rpc.Typed(r.removeOne)),
		"service.status":  withCodes(rpc.Typed(r.status)),
		"service.list":    withCodes(rpc.Typed(r.list)),
		"service.start":   r.ifLive(withCodes(rpc.Typed(r.start))),
		"service.stop":    r.ifLive(withCodes(rpc.Typed(r.stop))),
		"service.trigger": r.ifLive(withCodes(rpc.Typed(r.trigger))),
		"event.emit":      r.ifLive(withCodes(rpc.Typed(r.emit))),
	}
}

// withCodes gives a method's errors their codes.
func withCodes(method rpc.Method) rpc.Method {
	return func(ctx context.Context, params json.RawMessage) (any, error) {
		result, err := method(ctx, params)
		return result, rpcError(err)
	}
}

// ifLive returns method, or on a machine with no scheduler one that refuses.
func (r rpcServer) ifLive(method rpc.Method) rpc.Method {
	if r.adhoc.Machine.Live() {
		return method
	}
	return func(context.Context, json.RawMessage) (any, error) {
		return nil, errors.New("nothing runs under --root, which has no scheduler")
	}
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

func (p runParams) request() store.Request {
	return store.Request{Args: p.Args, Priority: p.Priority, Caller: p.Caller}
}

func (r rpcServer) find(p named) (backends.Ref, error) {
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

// open returns a session on the project that the user named, or else on all of them.
func (r rpcServer) open() *control.Session {
	in := &control.Installation{Machine: r.adhoc.Machine}
	if r.namesProject() {
		in.Project = r.adhoc.Name
	}
	return in.Open(r.warnOf)
}

func (r rpcServer) add(ctx context.Context, p addParams) (*adhoc.Added, error) {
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

func (r rpcServer) removeOne(ctx context.Context, p named) (*adhoc.Removed, error) {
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

func (r rpcServer) start(ctx context.Context, p named) (*view.RPCStatus, error) {
	return r.statusAfter(ctx, p, operate.Operator.Start)
}

func (r rpcServer) stop(ctx context.Context, p named) (*view.RPCStatus, error) {
	return r.statusAfter(ctx, p, operate.Operator.Stop)
}

func (r rpcServer) status(ctx context.Context, p named) (*view.RPCStatus, error) {
	return r.statusAfter(ctx, p, nil)
}

func (r rpcServer) statusAfter(ctx context.Context, p named, act serviceAction) (*view.RPCStatus, error) {
	ref, err := r.find(p)
	if err != nil {
		return nil, err
	}
	s := r.open()
	defer s.Close()
	if act != nil {
		if _, err := act(s.Operator, ctx, []backends.Ref{ref}); err != nil {
			return nil, err
		}
	}
	service, err := r.statusOfOne(ctx, s, ref.String())
	if err != nil {
		return nil, err
	}
	return &view.RPCStatus{Name: service.ID, Service: service}, nil
}

func (r rpcServer) list(ctx context.Context, _ struct{}) ([]view.RPCStatus, error) {
	s := r.open()
	defer s.Close()
	services, err := r.statusOfAll(ctx, s)
	s.AddInstallDates(services)
	return view.RPCStatuses(services), err
}

func (r rpcServer) trigger(ctx context.Context, p triggerParams) (*view.RPCRun, error) {
	ref, err := r.find(p.named)
	if err != nil {
		return nil, err
	}
	s := r.open()
	defer s.Close()
	run, err := s.Operator.Trigger(ctx, ref, p.request())
	if err != nil {
		return nil, err
	}
	return &view.RPCRun{Run: run, Outlook: s.Operator.Outlook(run)}, nil
}

func (r rpcServer) emit(ctx context.Context, p emitParams) ([]*store.Run, error) {
	if p.Event == "" {
		return nil, rpc.InvalidParams("event must be the name of one")
	}
	s := r.open()
	defer s.Close()
	request := p.request()
	request.Event = p.Event
	return s.Operator.Emit(ctx, s.Projects(), request)
}
