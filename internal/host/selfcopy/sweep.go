package selfcopy

import (
	"os"
	"path/filepath"
	"strings"
	"time"
)

// sweep removes what earlier refreshes left beside path: copies that were still
// running, and halves from a crash. A recent one may be another apply's.
func sweep(path string) {
	dir := filepath.Dir(path)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		info, err := entry.Info()
		if err == nil && strings.HasPrefix(entry.Name(), "."+filepath.Base(path)+".") && time.Since(info.ModTime()) > time.Minute {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // one that still runs waits for the next time
		}
	}
}
