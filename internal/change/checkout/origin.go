package checkout

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

// Origin is a folder's place in a git repository, which all clones share.
type Origin struct {
	// Repository is a hash of the remote's address, taken without any credential.
	// A repository that has no remote is known by its own path, as its clones know it.
	Repository string `json:"repository"`
	// Cloned means that it has a remote.
	Cloned bool `json:"cloned,omitempty"`
	// Path leads from the top of the checkout to the folder, with slashes.
	Path string `json:"path"`
}

// IsZero reports whether the origin is unknown.
func (o Origin) IsZero() bool { return o.Repository == "" }

func (o Origin) matches(other Origin) bool {
	return !o.IsZero() && o.Repository == other.Repository && o.Path == other.Path
}

// OriginOf asks git, which contacts no server for this. Without an answer, the origin is zero.
func OriginOf(ctx context.Context, dir string) Origin {
	top := topOf(dir)
	if top == "" {
		return Origin{}
	}
	path, err := filepath.Rel(top, dir)
	if err != nil {
		return Origin{}
	}
	address, cloned := addressOf(ctx, top)
	if address == "" {
		return Origin{}
	}
	sum := sha256.Sum256([]byte(canonical(address, top)))
	return Origin{Repository: hex.EncodeToString(sum[:]), Cloned: cloned, Path: filepath.ToSlash(path)}
}

// topOf returns the checkout that holds dir, or "". So git is not started in vain,
// which on a Mac without it would open a window.
func topOf(dir string) string {
	for !atomicfile.Exists(filepath.Join(dir, ".git")) {
		if filepath.Dir(dir) == dir {
			return ""
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// addressOf returns the URL of origin, else of the first remote, else the repository's own path.
func addressOf(ctx context.Context, top string) (address string, cloned bool) {
	remotes := strings.Fields(git(ctx, top, "remote"))
	if len(remotes) == 0 {
		return git(ctx, top, "rev-parse", "--git-common-dir"), false
	}
	name := remotes[max(0, slices.Index(remotes, "origin"))]
	return git(ctx, top, "remote", "get-url", "--", name), true
}

// git returns what git prints, or "" if it fails. Its errors are dropped, since they may quote a URL.
func git(ctx context.Context, top string, args ...string) string {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	// Named outright, the repository is not that of a hook's GIT_DIR, and root can ask about a user's.
	// These commands run nothing that a repository configures.
	cmd := exec.CommandContext(ctx, "git", append([]string{"--git-dir", filepath.Join(top, ".git")}, args...)...)
	cmd.Dir = top
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "GIT_COMMON_DIR=")
	})
	out, err := cmd.Output()
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(out))
}
