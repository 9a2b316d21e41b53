package bundle

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
)

const standInFolder = "svcplan-bundle"

// StandIn is the bundle's path until it is placed. It is absolute, so nothing resolves it further.
func (b *Bundle) StandIn() string { return path.Join("/", standInFolder, b.Hash(), b.Base()) }

// IsStandIn reports whether a path is a [Bundle.StandIn], or lies below one.
func IsStandIn(path string) bool { return strings.HasPrefix(path, "/"+standInFolder+"/") }

// Place returns a copy of a document whose stand-ins are the paths of copies in dir, and those copies.
func Place[T any](document T, set Set, os ospath.OS, dir string) (placed T, copies []Copy, err error) {
	text, err := json.Marshal(document)
	if err != nil {
		return placed, nil, err
	}
	var pairs []string
	for _, hash := range slices.Sorted(maps.Keys(set)) {
		if !bytes.Contains(text, []byte(hash)) {
			continue
		}
		c := Copy{Name: set[hash].Name, Hash: hash, Dir: os.Join(dir, hash), Content: set[hash]}
		if err := c.Content.checkNames(os); err != nil {
			return placed, nil, err
		}
		// Joining a path to a stand-in gives it the system's separators.
		pairs = append(pairs, c.Content.StandIn(), c.Path(os), os.Join("/"+standInFolder, hash), c.Dir)
		copies = append(copies, c)
	}
	slices.SortStableFunc(copies, func(a, b Copy) int { return strings.Compare(a.Name, b.Name) })
	placed, err = replaced[T](text, pairs)
	return placed, copies, err
}

// Unplace returns a copy of a document with ${bundle("NAME")} for the path of each copy.
func Unplace[T any](document T, copies []Copy) (written T, err error) {
	text, err := json.Marshal(document)
	if err != nil {
		return written, err
	}
	var pairs []string
	for _, c := range copies {
		call := fmt.Sprintf("${bundle(%q)}", c.Name)
		pairs = append(pairs, c.Dir+"/"+base(c.Name), call, c.Dir+`\`+base(c.Name), call)
	}
	return replaced[T](text, pairs)
}

// CopyTo writes the bundles into a folder of this machine, and returns a copy of a document that names them there.
func CopyTo[T any](dir string, document T, copies []Copy) (moved T, err error) {
	text, err := json.Marshal(document)
	if err != nil {
		return moved, err
	}
	var pairs []string
	for _, c := range copies {
		pairs = append(pairs, c.Dir, filepath.Join(dir, c.Hash))
		if err := c.Content.Write(filepath.Join(dir, c.Hash)); err != nil {
			return moved, err
		}
	}
	return replaced[T](text, pairs)
}

// replaced decodes JSON after replacing, in its strings, each text of pairs by the one after it.
func replaced[T any](text []byte, pairs []string) (document T, err error) {
	for i, plain := range pairs {
		quoted, _ := json.Marshal(plain) // any string has an encoding
		pairs[i] = string(quoted[1 : len(quoted)-1])
	}
	err = json.Unmarshal([]byte(strings.NewReplacer(pairs...).Replace(string(text))), &document)
	return document, err
}

func (b *Bundle) checkNames(os ospath.OS) error {
	for _, f := range b.Files {
		if os == ospath.Windows && strings.ContainsAny(f.Path, `\:*?"<>|`) {
			return fmt.Errorf("no file on Windows can have the name of the bundled %q; rename it", b.Source(f.Path))
		}
	}
	return nil
}

// Attached lets a public type carry a [Set] without making it public too. Embed
// it under an unexported alias, and get the set back with [SetOf].
type Attached struct{ set Set }

// Attach returns a value that carries set.
func Attach(set Set) Attached { return Attached{set} }

func (a Attached) attachedSet() Set { return a.set }

// SetOf returns the set that v carries.
func SetOf(v interface{ attachedSet() Set }) Set { return v.attachedSet() }
