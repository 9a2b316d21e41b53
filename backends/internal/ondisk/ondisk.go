// Package ondisk reads what backends need to know of unit files as they now
// stand. Start with [AsRendered].
package ondisk

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/secret"
)

// AsRendered reports whether the unit's files under root are the ones it lists.
// They are not after an undo has put back somebody's edit, and a scheduler's
// refusal of that is no reason for the undo to fail.
func AsRendered(root string, unit backends.Unit) bool {
	return !slices.ContainsFunc(unit.Files, func(file backends.File) bool {
		content, err := os.ReadFile(ospath.Under(root, file.Path))
		if file.Link != "" {
			return false
		}
		return err != nil || !bytes.Equal(secret.Mask(content), secret.Mask(file.Content))
	})
}

// Refs returns the services that have a file with the extension in dir.
func Refs(root, dir, ext string) ([]backends.Ref, error) {
	children, err := os.ReadDir(ospath.Under(root, dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var refs []backends.Ref
	for _, child := range children {
		ref, childExt, ok := label.ParseFile(child.Name())
		if ok && childExt == ext {
			refs = append(refs, ref)
		}
	}
	return refs, err
}
