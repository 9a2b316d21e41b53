package outbox

import (
	"bytes"
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strconv"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/store"
)

// A full disk fails jobs and mailers alike. So a project has a few files of blanks, each of
// which can become the outbox of a service without taking new room.
const (
	spares    = 4
	spareSize = 32 << 10
)

func spare(project statedir.Project, n int) string {
	return filepath.Join(project.Outbox(), ".spare."+strconv.Itoa(n))
}

// Reserve sets room aside for a project's outboxes, unless that is done.
func Reserve(project statedir.Project) error {
	if err := os.MkdirAll(filepath.Join(project.Outbox(), marksFolder), 0o700); err != nil {
		return err
	}
	for n := range spares {
		if err := (store.OSDisk{}).Reserve(spare(project, n), spareSize); err != nil {
			_ = os.Remove(spare(project, n)) // a short one would never be made again
			return err
		}
	}
	return nil
}

// Release removes the folder of a project's outboxes, unless an alert waits there.
func Release(project statedir.Project) error {
	if len(project.AlertingIDs()) > 0 {
		return nil
	}
	return os.RemoveAll(project.Outbox())
}

// saveWithoutRoom writes over the file if that is long enough, and else over a spare.
func (b *Box) saveWithoutRoom(data []byte, temporary string) error {
	disk, fsys := store.OSDisk{}, atomicfile.OS{}
	if room := len(b.stored) - len(data); room >= 0 {
		return disk.Overwrite(b.path(), append(data, bytes.Repeat([]byte{' '}, room)...), true)
	}
	for n := range spares {
		if os.Rename(spare(b.Project, n), temporary) != nil {
			continue // another service has it
		}
		if err := disk.Overwrite(temporary, data, true); err != nil {
			blanked := disk.Overwrite(temporary, bytes.Repeat([]byte{' '}, spareSize), false)
			return errors.Join(err, blanked, os.Rename(temporary, spare(b.Project, n)))
		}
		return cmp.Or(fsys.Rename(temporary, b.path()), fsys.Sync(b.Project.Outbox()))
	}
	return errors.New("no spare is left")
}
