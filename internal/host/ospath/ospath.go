// Package ospath handles the paths of an operating system that need not be the
// one svcplan runs on. Start with [OS].
package ospath

import (
	"path"
	"path/filepath"
	"strings"
)

// OS is an operating system, named as in GOOS.
type OS string

// The supported systems.
const (
	Linux   OS = "linux"
	Darwin  OS = "darwin"
	Windows OS = "windows"
)

// Join joins and cleans elements with the system's separator.
func (os OS) Join(elem ...string) string {
	if os != Windows {
		return path.Join(elem...)
	}
	slashed := make([]string, len(elem))
	for i, e := range elem {
		slashed[i] = strings.ReplaceAll(e, `\`, "/")
	}
	joined := path.Join(slashed...)
	switch {
	case len(slashed) > 0 && strings.HasPrefix(slashed[0], "//"):
		joined = "/" + joined // cleaning removed one slash of a UNC prefix
	case len(joined) == 2 && hasDrive(joined):
		joined += "/"
	}
	return strings.ReplaceAll(joined, "/", `\`)
}

// IsAbs reports whether p does not depend on a working folder.
func (os OS) IsAbs(p string) bool {
	if os != Windows {
		return path.IsAbs(p)
	}
	p = strings.ReplaceAll(p, `\`, "/")
	if hasDrive(p) {
		p = p[2:]
	}
	return path.IsAbs(p)
}

// ListSeparator separates the folders of PATH.
func (os OS) ListSeparator() string {
	if os == Windows {
		return ";"
	}
	return ":"
}

// Under returns where this machine finds p, an absolute path of any system, in
// the tree at root. A drive becomes a folder. With no root it returns p.
func Under(root, p string) string {
	if root == "" {
		return p
	}
	if hasDrive(p) {
		p = p[:1] + strings.ReplaceAll(p[2:], `\`, "/")
	}
	return filepath.Join(root, filepath.FromSlash(path.Clean("/"+p)))
}

func hasDrive(p string) bool {
	if len(p) < 2 || p[1] != ':' {
		return false
	}
	letter := p[0] | 0x20 // in lower case
	return 'a' <= letter && letter <= 'z'
}

// Shell returns the argv of the system's own shell, to which a script is appended.
func (os OS) Shell() []string {
	if os == Windows {
		return []string{"cmd.exe", "/d", "/s", "/c"}
	}
	return []string{"/bin/sh", "-c"}
}
