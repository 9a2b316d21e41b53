package selfcopy

import (
	"os"
	"path/filepath"
	"strings"
	"time"
)

// sweep removes what earlier refreshes left beside path: copies that were still
// running, and partial ones from a crash. A recent one may be another apply's.
func sweep(path string) {
	dir := filepath.Dir(path)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		info, err := entry.Info()
		isLeftover := strings.HasPrefix(entry.Name(), "."+filepath.Base(path)+".")
		isOld := err == nil && time.Since(info.ModTime()) > time.Minute
		if isLeftover && isOld {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // one that still runs waits for the next time
		}
	}
}
