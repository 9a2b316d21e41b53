// Package lang reads HCL and JSON into one document that remembers where each
// value came from.
package lang

// Host holds the facts that HCL sees as host.os, host.arch and so on. OS and
// Arch are named as in GOOS and GOARCH.
type Host struct {
	OS, Arch, Name, User, Home string
}
