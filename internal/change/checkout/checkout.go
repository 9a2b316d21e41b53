// Package checkout tells whether two folders hold one configuration, as the checkouts
// of a CI job and the release folders of a deployment do.
//
// Start with [Compare].
package checkout

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

// Folder is where a configuration is, or was.
type Folder struct {
	// Path has no links in it.
	Path string
	// Origin is zero if the folder is in no repository, or if nobody has asked.
	Origin Origin
}

// Relation is what an earlier folder is to a later one.
type Relation int

// The relations.
const (
	Unrelated Relation = iota
	Same               // the same folder, or another checkout or release of it
	Gone               // it is no longer there, and nothing speaks against a move
	GoneOther          // it is no longer there, and was a clone of another remote
)

// Compare also asks the earlier folder for its origin, which may not be on record, or may have changed since.
func Compare(ctx context.Context, earlier, later Folder) Relation {
	if earlier.Path == later.Path || isSameFolder(earlier.Path, later.Path) || areReleases(earlier.Path, later.Path) {
		return Same
	}
	_, err := os.Stat(earlier.Path)
	gone := atomicfile.IsMissing(err)
	was, is := earlier.Origin, later.Origin
	bothCloned := was.Cloned && is.Cloned
	switch {
	case is.matches(was):
		return Same
	case gone && bothCloned && was.Repository != is.Repository:
		return GoneOther
	case gone:
		return Gone
	case !is.IsZero() && is.matches(OriginOf(ctx, earlier.Path)):
		return Same
	}
	return Unrelated
}

func isSameFolder(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// areReleases reports whether the paths are the same but for the name of a release, as in
// app/releases/7/config, with a link named current to one of the releases. That need be neither
// of the two, since a deployment may apply before it moves the link, and may fail in between.
func areReleases(a, b string) bool {
	for filepath.Base(a) == filepath.Base(b) && filepath.Dir(a) != a {
		a, b = filepath.Dir(a), filepath.Dir(b)
	}
	releases := filepath.Dir(a)
	numbered := hasDigit(filepath.Base(a)) && hasDigit(filepath.Base(b))
	namedAsReleases := numbered || filepath.Base(releases) == "releases"
	if releases != filepath.Dir(b) || !namedAsReleases {
		return false
	}
	return slices.ContainsFunc([]string{releases, filepath.Dir(releases)}, func(dir string) bool {
		link := filepath.Join(dir, "current")
		target, err := filepath.EvalSymlinks(link)
		return err == nil && target != link && filepath.Dir(target) == releases
	})
}

func hasDigit(name string) bool { return strings.ContainsAny(name, "0123456789") }
