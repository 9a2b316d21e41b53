// Package bundle is the files that travel with a configuration: scripts and the like, of
// which apply installs a copy at a path that depends on their content alone.
//
// Start with [Read]. A configuration is evaluated before the machine's folders are
// known, so it first gets a [Bundle.StandIn] for the path, which [Place] later replaces.
package bundle

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
)

// Bundle is one file or folder, with its content. It is not changed once made.
type Bundle struct {
	// Name is its path in the configuration's folder, with slashes.
	Name string `json:"name"`
	// Files are ordered by path.
	Files []File `json:"files"`

	usage    usage
	hashOnce sync.Once
	hash     string
}

// File is one file of a bundle.
type File struct {
	// Path has slashes, and begins with the bundle's [Bundle.Base].
	Path       string `json:"path"`
	Executable bool   `json:"executable,omitempty"`
	Content    []byte `json:"content"`
}

// Mode is that of the file's copy. Of the original's only the executable bit counts, as in git.
func (f File) Mode() fs.FileMode {
	if f.Executable {
		return 0o755
	}
	return 0o644
}

// Base is the name of the bundle's copy.
func (b *Bundle) Base() string { return base(b.Name) }

func base(name string) string {
	if name == "." { // the folder's own name differs between checkouts
		return "config"
	}
	return path.Base(name)
}

// File returns the file at a path, or nil.
func (b *Bundle) File(path string) *File {
	i, found := slices.BinarySearchFunc(b.Files, path, func(f File, path string) int {
		return strings.Compare(f.Path, path)
	})
	if !found {
		return nil
	}
	return &b.Files[i]
}

// Source returns where the file at a path is in the configuration's folder.
func (b *Bundle) Source(file string) string {
	return path.Join(b.Name, strings.TrimPrefix(file, b.Base()))
}

const hashLength = 32

// Hash is the first 128 bits of a SHA-256 of all that the bundle has, in hexadecimal.
func (b *Bundle) Hash() string {
	b.hashOnce.Do(func() {
		sum := sha256.New()
		fmt.Fprintf(sum, "%s\x00", b.Name)
		for _, f := range b.Files {
			fmt.Fprintf(sum, "%s\x00%t\x00%d\x00", f.Path, f.Executable, len(f.Content))
			sum.Write(f.Content)
		}
		b.hash = hex.EncodeToString(sum.Sum(nil))[:hashLength]
	})
	return b.hash
}

// IsHash reports whether text has the form of a [Bundle.Hash].
func IsHash(text string) bool {
	return len(text) == hashLength && strings.Trim(text, "0123456789abcdef") == ""
}

// original is the stored form of a bundle.
type original struct {
	Format int `json:"format"`
	*Bundle
}

// Encode returns the bundle as it is stored. Equal bundles give equal bytes.
func (b *Bundle) Encode() []byte {
	data, _ := json.Marshal(original{1, b}) // it has only text, bytes and booleans
	return append(data, '\n')
}

// Decode returns the stored bundle, or nil unless it has that hash.
func Decode(data []byte, hash string) *Bundle {
	stored := original{Bundle: &Bundle{}}
	if json.Unmarshal(data, &stored) != nil || stored.Hash() != hash {
		return nil
	}
	return stored.Bundle
}

// isLitter reports whether a name is of what tools leave in a folder, and no part of a bundle.
func isLitter(name string) bool {
	return name == ".git" || name == "__pycache__" || name == ".DS_Store"
}
