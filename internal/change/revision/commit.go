package revision

import (
	"cmp"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
)

// findCommit returns the commit that the base names: a revision, or for A...B the merge base of two.
func (v *Versions) findCommit(git gitCommand) (string, error) {
	from, to, isRange := strings.Cut(v.Base, "...")
	if isRange {
		return v.findMergeBase(git, cmp.Or(from, "HEAD"), cmp.Or(to, "HEAD"))
	}
	commit, err := v.resolve(git, v.Base)
	if err != nil {
		return "", err
	}
	_, noHead := v.resolve(git, "HEAD")
	_, notAncestor := git.line("merge-base", "--is-ancestor", commit, "HEAD")
	if noHead == nil && notAncestor != nil {
		v.warn("%s is not an ancestor of HEAD, so the plan also undoes whatever only it has. "+
			"For the changes of this branch alone, use `--base %[1]s...HEAD`.", v.Base)
	}
	return commit, nil
}

func (v *Versions) findMergeBase(git gitCommand, from, to string) (string, error) {
	fromCommit, fromErr := v.resolve(git, from)
	toCommit, toErr := v.resolve(git, to)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return "", err
	}
	commit, err := git.line("merge-base", fromCommit, toCommit)
	if err != nil {
		return "", problem.New(problem.Usage, "%s and %s have no commit in common", from, to).
			Remedy("A shallow clone lacks their history. Get it with `git fetch --unshallow`.")
	}
	head, _ := v.resolve(git, "HEAD") // without one, neither is checked out
	if head != toCommit && from != "HEAD" {
		v.warn("The plan leads from the merge base to the files that are checked out, and those are not of %s. "+
			"To review it, check it out.", to)
	}
	return commit, nil
}

func (v *Versions) resolve(git gitCommand, revision string) (commit string, err error) {
	commit, err = git.line("rev-parse", "--verify", "--end-of-options", revision+"^{commit}")
	if err == nil {
		return commit, nil
	}
	remedy := "Name a file, a folder or a commit. A shallow clone may have to `git fetch` the commit first."
	from, to, _ := strings.Cut(revision, "..")
	if isRange := from != "" && to != "" && !strings.HasPrefix(to, "/"); isRange {
		remedy = "For the changes since two branches parted, write three dots: `--base " + from + "..." + to + "`."
	}
	const unknown = "--base %s is neither a path nor a revision of %s: %w"
	return "", problem.New(problem.Usage, unknown, revision, v.dir, err).Remedy(remedy)
}
