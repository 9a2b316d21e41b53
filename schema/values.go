package schema

import (
	"bytes"
	"encoding/json"
	"math"
	"time"
)

// Duration is a length of time. Its JSON form is seconds.
type Duration time.Duration

// Std returns d as the standard library's type.
func (d Duration) Std() time.Duration { return time.Duration(d) }

// MarshalJSON writes d in seconds.
func (d Duration) MarshalJSON() ([]byte, error) { return json.Marshal(d.Std().Seconds()) }

// UnmarshalJSON reads seconds.
func (d *Duration) UnmarshalJSON(data []byte) error {
	var seconds float64
	err := json.Unmarshal(data, &seconds)
	*d = Duration(math.Round(seconds * float64(time.Second)))
	return err
}

// Size is a number of bytes.
type Size int64

// Strings is a list that may be written as one value.
type Strings []string

// All returns the items of a list that may be nil.
func (s *Strings) All() []string {
	if s == nil {
		return nil
	}
	return *s
}

// Command is an exact argument list, or else a script for the service's shell.
type Command struct {
	// Argv is the program and its arguments, run without a shell.
	Argv []string
	// Script is passed to [Service.Shell], if Argv is empty.
	Script string
}

// IsZero reports whether no command was given.
func (c Command) IsZero() bool { return len(c.Argv) == 0 && c.Script == "" }

// MarshalJSON writes a list or a string.
func (c Command) MarshalJSON() ([]byte, error) {
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false) // commands are full of > and &
	var err error
	if len(c.Argv) > 0 {
		err = enc.Encode(c.Argv)
	} else {
		err = enc.Encode(c.Script)
	}
	return out.Bytes(), err
}

// UnmarshalJSON reads a list or a string.
func (c *Command) UnmarshalJSON(data []byte) error {
	*c = Command{}
	if bytes.HasPrefix(data, []byte("[")) {
		return json.Unmarshal(data, &c.Argv)
	}
	return json.Unmarshal(data, &c.Script)
}
