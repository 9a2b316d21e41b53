package atomicfile

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// The fault sweep in package apply tries batches at every point of failure.

type withoutHardLinks struct{ OS }

func (withoutHardLinks) Link(string, string) error { return errors.ErrUnsupported }

func contents(t *testing.T, root string) map[string]string {
	t.Helper()
	found := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(root), ".", func(path string, _ fs.DirEntry, err error) error {
		content, _ := os.ReadFile(filepath.Join(root, path))
		found[path] = string(content)
		return err
	}))
	return found
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestABatchRevertsInATreeThatHasMoved(t *testing.T) {
	for name, fsys := range map[string]FS{"hard links": OS{}, "copies": withoutHardLinks{}} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			check(t, Write(filepath.Join(root, "changed"), []byte("old"), 0o600))
			check(t, Write(filepath.Join(root, "removed"), []byte("old"), 0o600))
			before := contents(t, root)

			batch := NewBatch(fsys, root, []Edit{
				{Path: filepath.Join(root, "changed"), Content: []byte("new"), Mode: 0o644},
				{Path: filepath.Join(root, "removed"), Remove: true},
				{Path: filepath.Join(root, "a", "b", "added"), Content: []byte("new"), Mode: 0o644, FolderMode: 0o755},
			})
			stored, err := json.Marshal(batch)
			check(t, errors.Join(err, batch.Stage(), batch.Swap()))
			if got := contents(t, root); got["changed"] != "new" || got["a/b/added"] != "new" || got["removed"] != "" {
				t.Fatalf("after the swap: %v", got)
			}

			moved := filepath.Join(t.TempDir(), "moved")
			var resumed Batch
			check(t, errors.Join(os.Rename(root, moved), json.Unmarshal(stored, &resumed)))
			resumed.Resume(fsys, moved)
			for range 2 {
				_, err := resumed.Revert()
				check(t, err)
				if diff := cmp.Diff(before, contents(t, moved)); diff != "" {
					t.Error(diff)
				}
			}
		})
	}
}
