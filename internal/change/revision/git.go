package revision

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os/exec"
	"strings"
)

// gitCommand runs git in one folder, and returns what it prints.
type gitCommand func(args ...string) ([]byte, error)

func gitIn(ctx context.Context, dir string) gitCommand {
	return func(args ...string) ([]byte, error) {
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
}

// line runs a command that prints one line.
func (git gitCommand) line(args ...string) (string, error) {
	out, err := git(args...)
	return strings.TrimSuffix(string(out), "\n"), err
}

// openTree returns git's folder at a commit, or nil if it was not there yet.
func openTree(git gitCommand, commit string) (fs.FS, error) {
	id, err := git.line("rev-parse", "--verify", "--quiet", commit+":./")
	if err != nil {
		return nil, nil
	}
	return readTree(git, id)
}
