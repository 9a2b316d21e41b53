package revision

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os/exec"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
)

// openTree returns dir at a revision, or nil if it was not there yet.
func openTree(ctx context.Context, dir, revision string) (fs.FS, error) {
	git := func(args ...string) ([]byte, error) {
		var stderr strings.Builder
		cmd := exec.CommandContext(ctx, "git", args...)
		cmd.Dir = dir
		cmd.Stderr = &stderr
		out, err := cmd.Output()
		if err != nil {
			return nil, errors.New(cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
		}
		return out, nil
	}
	commit, err := git("rev-parse", "--verify", "--end-of-options", revision+"^{commit}")
	if err != nil {
		const unknown = "--base %s is neither a path nor a revision of %s: %w"
		return nil, problem.New(problem.Usage, unknown, revision, dir, err).
			Remedy("Name a file, a folder or a commit. A shallow clone may have to `git fetch` the commit first.")
	}
	id, err := git("rev-parse", "--verify", "--quiet", strings.TrimSpace(string(commit))+":./")
	if err != nil {
		return nil, nil
	}
	return readTree(git, strings.TrimSpace(string(id)))
}
