package cli

import (
	"errors"

	"github.com/svcplan/svcplan/internal/change/adhoc"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/rpc"
	"github.com/svcplan/svcplan/lang"
)

// The codes of svcplan's own errors, in the range that JSON-RPC leaves to servers.
const (
	codeNotFound          = -32000
	codeExists            = -32001
	codeInvalid           = -32002
	codeMissingDependency = -32003
	codeCycle             = -32004
	codeNoProgram         = -32005
	codeCannotPersist     = -32006
)

// rpcErrorData is the "data" of an error response.
type rpcErrorData struct {
	Code       problem.Code `json:"code"`
	Suggestion string       `json:"suggestion,omitempty"`
	Errors     []string     `json:"errors,omitempty"`
	Cycle      []string     `json:"cycle,omitempty"`
	Dependents []string     `json:"dependents,omitempty"`
}

// rpcError gives an error the code that a client of rpc knows it by.
func rpcError(err error) error {
	if _, coded := errors.AsType[*rpc.Error](err); coded || err == nil {
		return err
	}
	f := view.FailureOf(err)
	data := &rpcErrorData{Code: f.Code, Suggestion: f.Suggestion}
	e := &rpc.Error{Code: rpc.Internal, Message: f.Message, Data: data}
	cycle, isCycle := errors.AsType[*adhoc.CycleError](err)
	inUse, isInUse := errors.AsType[*adhoc.InUseError](err)
	switch {
	case errors.Is(err, adhoc.ErrNotFound):
		e.Code = codeNotFound
	case errors.Is(err, adhoc.ErrExists):
		e.Code = codeExists
	case len(f.Diagnostics) > 0:
		e.Code, e.Message = codeInvalid, "invalid configuration"
		data.Suggestion = ""
		for _, d := range f.Diagnostics {
			if d.Severity == lang.Error {
				data.Errors = append(data.Errors, d.String())
			}
		}
	case isInUse:
		e.Code = codeInvalid
		data.Errors, data.Dependents = []string{f.Message}, inUse.By
	case errors.Is(err, adhoc.ErrMissingDependency):
		e.Code = codeMissingDependency
	case isCycle:
		e.Code = codeCycle
		data.Cycle = cycle.Path
	case errors.Is(err, adhoc.ErrNoProgram):
		e.Code = codeNoProgram
	case errors.Is(err, adhoc.ErrPersist):
		e.Code = codeCannotPersist
	case f.Code == problem.Usage:
		e.Code = rpc.BadParams
	}
	return e
}
