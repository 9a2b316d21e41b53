package execute

import (
	"os"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/internal/host/statedir"
)

// holdBundles keeps any number of applies from clearing away the copies that a run uses.
func (e *Env) holdBundles() (release func()) {
	project := statedir.Local(e.file.StateDir).Project(e.file.Project)
	var locks []*flock.Flock
	for _, c := range e.file.Bundles {
		lock := flock.New(project.Bundle(c.Hash), flock.SetFlag(os.O_RDONLY))
		_ = lock.RLock() // without it, the copy still lasts as long as its generation
		locks = append(locks, lock)
	}
	return func() {
		for _, lock := range locks {
			lock.Close()
		}
	}
}
