package view

import (
	"errors"

	"github.com/svcplan/svcplan/internal/change/adhoc"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/rpc"
	"github.com/svcplan/svcplan/lang"
)

// RPCStatus is a service's status, with the name that requests call it by.
type RPCStatus struct {
	Name string `json:"name"`
	*status.Service
}

// RPCStatuses shows services to a client of rpc.
func RPCStatuses(services []*status.Service) []RPCStatus {
	statuses := []RPCStatus{}
	for _, s := range services {
		statuses = append(statuses, RPCStatus{s.ID, s})
	}
	return statuses
}

type rpcData struct {
	Code       problem.Code `json:"code"`
	Suggestion string       `json:"suggestion,omitempty"`
	Errors     []string     `json:"errors,omitempty"`
	Cycle      []string     `json:"cycle,omitempty"`
	Dependents []string     `json:"dependents,omitempty"`
}

// RPCError gives an error the code that a client of rpc knows it by.
func RPCError(err error) error {
	if _, coded := errors.AsType[*rpc.Error](err); coded || err == nil {
		return err
	}
	f := FailureOf(err)
	data := &rpcData{Code: f.Code, Suggestion: f.Suggestion}
	e := &rpc.Error{Code: rpc.Internal, Message: f.Message, Data: data}
	cycle, isCycle := errors.AsType[*adhoc.CycleError](err)
	inUse, isInUse := errors.AsType[*adhoc.InUseError](err)
	switch {
	case errors.Is(err, adhoc.ErrNotFound):
		e.Code = -32000
	case errors.Is(err, adhoc.ErrExists):
		e.Code = -32001
	case len(f.Diagnostics) > 0:
		e.Code, e.Message, data.Suggestion = -32002, "invalid configuration", ""
		for _, d := range f.Diagnostics {
			if d.Severity == lang.Error {
				data.Errors = append(data.Errors, d.String())
			}
		}
	case isInUse:
		e.Code, data.Errors, data.Dependents = -32002, []string{f.Message}, inUse.By
	case errors.Is(err, adhoc.ErrMissingDependency):
		e.Code = -32003
	case isCycle:
		e.Code, data.Cycle = -32004, cycle.Path
	case errors.Is(err, adhoc.ErrNoProgram):
		e.Code = -32005
	case errors.Is(err, adhoc.ErrPersist):
		e.Code = -32006
	case f.Code == problem.Usage:
		e.Code = rpc.BadParams
	}
	return e
}
