//go:build unix

package filestamp

import (
	"os/exec"
	"path/filepath"
	"testing"
)

func TestWhatCountsAsAChange(t *testing.T) {
	t.Parallel()
	const prepare = "mkdir -p in/sub in/state elsewhere; echo a | tee in/file in/sub/deep elsewhere/file;" +
		"ln -s ../elsewhere/file in/link; ln -s .. in/loop; ln -s gone in/dangling; mkfifo in/pipe;" +
		"touch -t 202001010000 in/file in/sub/deep elsewhere/file"
	for _, test := range []struct {
		script            string
		all, top, content bool
	}{
		{"cat in/file; chmod u+r in/file", false, false, false},
		{"touch in/.file.swp in/file~ in/.DS_Store; mkdir in/.git", false, false, false},
		{"touch in/state/runs.db elsewhere/other", false, false, false},
		{"touch in/brief; rm in/brief", false, false, false},
		{"touch in/file", true, true, false},
		{"chmod +x in/file", true, true, false},
		{"mkdir in/new", true, true, false},
		{"echo a > new; mv new in/file", true, true, false},
		{"echo b > in/file", true, true, true},
		{"echo b > elsewhere/file", true, true, true},
		{"touch in/.hidden", true, true, true},
		{"mv in/file in/other", true, true, true},
		{"rm -r in", true, true, true},
		{"echo b > in/sub/deep", true, false, true},
	} {
		dir := t.TempDir()
		path, options := filepath.Join(dir, "in"), Options{Skip: filepath.Join(dir, "in/state")}
		after := func(script string) (Stamp, string) {
			if out, err := exec.Command("sh", "-ec", `cd "$0"; `+script, dir).CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			content, err := Content(path, options)
			stamp := Of(path, options)
			if err != nil || stamp.Err != nil {
				t.Fatal(err, stamp.Err)
			}
			if top := Of(path, Options{Skip: options.Skip, TopOnly: true}).Top; top != stamp.Top {
				t.Errorf("after %s, the top alone is %s and not %s", script, top, stamp.Top)
			}
			return stamp, content
		}
		was, wasContent := after(prepare)
		is, isContent := after(test.script)
		got := [3]bool{is.All != was.All, is.Top != was.Top, isContent != wasContent}
		if want := [3]bool{test.all, test.top, test.content}; got != want {
			t.Errorf("%s changes all, the top and the content: %v, want %v", test.script, got, want)
		}
	}
}

func TestAnEmptyFolderIsLikeAMissingOne(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	empty, missing := Of(dir, Options{}), Of(filepath.Join(dir, "a/b"), Options{})
	if empty.All != "" || empty.Missing || missing != (Stamp{Missing: true}) {
		t.Errorf("they are %+v and %+v", empty, missing)
	}
}
