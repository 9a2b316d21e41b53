package view

import (
	"encoding/json"
	"io"
	"time"
)

type envelope struct {
	OK    bool     `json:"ok"`
	Data  Result   `json:"data,omitempty"`
	Error *Failure `json:"error,omitempty"`
	Meta  meta     `json:"meta"`
}

type meta struct {
	ElapsedMS int64 `json:"elapsed_ms"`
}

// JSON writes the one object that a command prints under --json. A command that
// failed may have a result all the same.
func JSON(out io.Writer, result Result, failure *Failure, elapsed time.Duration) error {
	enc := json.NewEncoder(out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	return enc.Encode(envelope{OK: failure == nil, Data: result, Error: failure, Meta: meta{elapsed.Milliseconds()}})
}

// List returns items, or an empty list for nil, so that JSON has [] and never null.
func List[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
