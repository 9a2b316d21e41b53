//go:build !linux

package systemdtest

import "fmt"

// Start fails with [ErrUnavailable].
func Start(Options) (*Manager, error) { return nil, fmt.Errorf("%w: it needs Linux", ErrUnavailable) }
