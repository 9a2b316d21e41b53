// Package rpc serves JSON-RPC 2.0 over a pair of streams. A request may take
// several lines, and a response takes one.
// Start with [Serve].
package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/internal/problem"
)

// MaxMessage is the length in bytes of the longest message.
const MaxMessage = 1 << 20

// The codes that the protocol defines.
const (
	codeParse          = -32700
	codeInvalidRequest = -32600
	codeNoMethod       = -32601

	BadParams = -32602 // the method cannot take its parameters
	Internal  = -32603 // the method failed
)

// Error is the error of a response. Any other error of a method is an internal one.
type Error struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
	Data    any    `json:"data,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// InvalidParams returns the error for parameters that a method cannot take.
func InvalidParams(format string, args ...any) *Error {
	return &Error{Code: BadParams, Message: "invalid params: " + fmt.Sprintf(format, args...)}
}

// Method answers one request.
type Method func(ctx context.Context, params json.RawMessage) (result any, err error)

// Typed makes a method whose parameters are the fields of P, by name.
func Typed[P, R any](call func(context.Context, P) (R, error)) Method {
	return func(ctx context.Context, raw json.RawMessage) (any, error) {
		var params P
		dec := json.NewDecoder(bytes.NewReader(raw))
		dec.DisallowUnknownFields()
		err := dec.Decode(&params)
		switch wrong, isType := errors.AsType[*json.UnmarshalTypeError](err); {
		case err == nil, len(raw) == 0, string(raw) == "[]":
			return call(ctx, params)
		case isType && wrong.Field == "":
			return nil, InvalidParams("they are given by name, in an object")
		case isType:
			return nil, InvalidParams("%s cannot be of type %s", wrong.Field, wrong.Value)
		default:
			return nil, InvalidParams("%v", err)
		}
	}
}

type response struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id"`
	Result  json.RawMessage `json:"result,omitempty"`
	Error   *Error          `json:"error,omitempty"`
}

func failure(id json.RawMessage, code int, message string) *response {
	return &response{Version: "2.0", ID: id, Error: &Error{Code: code, Message: message}}
}

// Serve answers requests one at a time, in order, until in or ctx ends.
func Serve(ctx context.Context, in io.Reader, out io.Writer, methods map[string]Method) error {
	messages := newReader(ctx, in)
	enc := json.NewEncoder(out)
	enc.SetEscapeHTML(false)
	for {
		message, err := messages.next()
		var reply any
		switch broken, isBroken := errors.AsType[*Error](err); {
		case ctx.Err() != nil, errors.Is(err, io.EOF):
			return nil
		case isBroken:
			reply = failure(nil, broken.Code, broken.Message)
		case err != nil:
			return err
		default:
			reply = server(methods).answer(ctx, message)
		}
		if reply == nil {
			continue
		}
		if err := enc.Encode(reply); err != nil {
			return err
		}
	}
}

type server map[string]Method

// answer returns a response, a list of them, or nil if none is needed.
func (s server) answer(ctx context.Context, message []byte) any {
	var batch []json.RawMessage
	err := json.Unmarshal(message, &batch)
	if err != nil || len(batch) == 0 {
		if r := s.call(ctx, message); r != nil {
			return r
		}
		return nil
	}
	var responses []*response
	for _, request := range batch {
		if r := s.call(ctx, request); r != nil {
			responses = append(responses, r)
		}
	}
	if responses == nil {
		return nil
	}
	return responses
}

// call answers one message. It returns nil for a notification, which is a valid request without an id.
func (s server) call(ctx context.Context, message json.RawMessage) *response {
	var request struct {
		Version string `json:"jsonrpc"`
		Method  *string
		ID      json.RawMessage
		Params  json.RawMessage
	}
	err := json.Unmarshal(message, &request)
	absentOr := func(value json.RawMessage, firsts string) bool { return len(value) == 0 || startsWith(value, firsts) }
	if !absentOr(request.ID, `"-0123456789n`) {
		return failure(nil, codeInvalidRequest, "invalid request: an id is a string or a number")
	}
	hasEnvelope := err == nil && request.Version == "2.0" && request.Method != nil
	if !hasEnvelope || !absentOr(request.Params, "{[n") {
		return failure(request.ID, codeInvalidRequest,
			`invalid request: send {"jsonrpc": "2.0", "id": 1, "method": "NAME", "params": {}}`)
	}

	r := &response{Version: "2.0", ID: request.ID}
	if r.Result, err = s.run(ctx, *request.Method, request.Params); err != nil {
		if !errors.As(err, &r.Error) {
			r.Error = &Error{Code: Internal, Message: err.Error()}
		}
	}
	if request.ID == nil {
		return nil
	}
	return r
}

func (s server) run(ctx context.Context, name string, params json.RawMessage) (json.RawMessage, error) {
	method := s[name]
	if method == nil {
		names := slices.Sorted(maps.Keys(s))
		hint := problem.DidYouMean(name[:min(len(name), 100)], names, "`svcplan rpc --help` lists the methods.")
		return nil, &Error{Code: codeNoMethod, Message: "method not found. " + hint}
	}
	result, err := method(ctx, params)
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}
