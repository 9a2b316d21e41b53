// Package rpc serves JSON-RPC 2.0 over a pair of streams, a message a line.
// Start with [Serve].
package rpc

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/svcplan/svcplan/internal/problem"
)

// MaxLine is the length in bytes of the longest message.
const MaxLine = 1 << 20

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
	lines := make(chan []byte)
	readErr := make(chan error, 1)
	go func() { readErr <- readLines(ctx, in, lines) }() // a read cannot be cancelled

	enc := json.NewEncoder(out)
	enc.SetEscapeHTML(false)
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-readErr:
			return err
		case line := <-lines:
			reply := server(methods).answer(ctx, line)
			if reply == nil {
				continue
			}
			if err := enc.Encode(reply); err != nil {
				return err
			}
		}
	}
}

// readLines sends each line that is not blank. Of one that is too long, it
// keeps just enough to show that.
func readLines(ctx context.Context, in io.Reader, lines chan<- []byte) error {
	reader := bufio.NewReaderSize(in, 64<<10)
	var line []byte
	for {
		piece, more, err := reader.ReadLine()
		if len(line) <= MaxLine {
			line = append(line, piece...)
		}
		if more {
			continue
		}
		if len(bytes.TrimSpace(line)) > 0 {
			select {
			case lines <- bytes.TrimPrefix(line, []byte("\ufeff")): // PowerShell's pipes start with a BOM
			case <-ctx.Done():
				return nil
			}
		}
		line = nil
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

type server map[string]Method

// answer returns a response, a list of them, or nil if none is needed.
func (s server) answer(ctx context.Context, line []byte) any {
	switch {
	case len(line) > MaxLine:
		return failure(nil, codeInvalidRequest, fmt.Sprintf("invalid request: a line may have up to %d bytes", MaxLine))
	case !json.Valid(line) || !utf8.Valid(line):
		return failure(nil, codeParse, "parse error: each line must be one JSON value, in UTF-8")
	}
	var batch []json.RawMessage
	err := json.Unmarshal(line, &batch)
	if err != nil || len(batch) == 0 {
		if r := s.call(ctx, line); r != nil {
			return r
		}
		return nil
	}
	var responses []*response
	for _, message := range batch {
		if r := s.call(ctx, message); r != nil {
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
	startsWith := func(value json.RawMessage, firsts string) bool {
		return len(value) == 0 || bytes.ContainsAny(value[:1], firsts)
	}
	if !startsWith(request.ID, `"-0123456789n`) {
		return failure(nil, codeInvalidRequest, "invalid request: an id is a string or a number")
	}
	hasEnvelope := err == nil && request.Version == "2.0" && request.Method != nil
	if !hasEnvelope || !startsWith(request.Params, "{[n") {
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
