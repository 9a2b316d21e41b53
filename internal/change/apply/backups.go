package apply

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/svcplan/svcplan/internal/host/statedir"
)

// keptBackups is how many applies' backups a project keeps.
const keptBackups = 20

// backupName is a serial number, which gives the order, and a time, which is for
// people. Folders with only a time count as older than all others.
const backupName = `^(?:(\d{1,9})-)?\d{8}T\d{6}\.\d{3}Z$`

// backupFolder holds the hand edits that one apply replaced.
type backupFolder struct {
	path   string
	serial int
}

// listBackups returns the folders that applies made, oldest first.
func listBackups(p statedir.Project) (folders []backupFolder) {
	pattern := regexp.MustCompile(backupName) // here, so that no runner pays for it
	entries, _ := os.ReadDir(p.Backups())     // what cannot be listed is kept
	for _, entry := range entries {
		if match := pattern.FindStringSubmatch(entry.Name()); match != nil && entry.IsDir() {
			serial, _ := strconv.Atoi(match[1])
			folders = append(folders, backupFolder{filepath.Join(p.Backups(), entry.Name()), serial})
		}
	}
	slices.SortStableFunc(folders, func(a, b backupFolder) int { return cmp.Compare(a.serial, b.serial) })
	return folders
}

// nextBackupFolder names the folder for this apply's backups.
func (a *Applier) nextBackupFolder(p statedir.Project) string {
	serial := 1
	if folders := listBackups(p); len(folders) > 0 {
		serial += folders[len(folders)-1].serial
	}
	return filepath.Join(p.Backups(), fmt.Sprintf("%04d-%s", serial, a.stamp()))
}

// pruneBackups deletes the oldest backups after a commit. It needs no journal:
// what it leaves undone, the next apply does.
func (t *transaction) pruneBackups() {
	folders := listBackups(t.folder(t.journal.Project))
	for _, old := range folders[:max(0, len(folders)-keptBackups)] {
		if old.path == t.backups {
			continue
		}
		if err := os.RemoveAll(old.path); err != nil {
			t.Warn(fmt.Sprintf("An old backup could not be deleted: %v. Delete %s by hand.", err, old.path))
		}
	}
}
