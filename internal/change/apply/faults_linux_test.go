package apply

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

// faultKind is the fault that is injected at the chosen call.
type faultKind string

const (
	failsEarly faultKind = "fail"      // the call fails and has no effect
	failsLate  faultKind = "fail-late" // it fails after taking effect, as with a timeout
	interrupt  faultKind = "ctrl-c"
	crash      faultKind = "crash"     // neither it nor any later call takes effect
	powerCut   faultKind = "power-cut" // a crash that also loses what was not synced
)

// kills reports whether the fault ends the process.
func (k faultKind) kills() bool { return k == crash || k == powerCut }

var errInjected = errors.New("injected fault")

// faultInjector counts file operations and scheduler calls, and injects a fault into one.
// It passes the others to the real disk, remembering what is not yet durable.
type faultInjector struct {
	kind   faultKind
	point  int
	cancel context.CancelFunc
	// schedulerOnly leaves file operations uncounted, and so free of faults.
	schedulerOnly bool
	// stash is a folder in which hard links preserve replaced files.
	stash string

	mu       sync.Mutex
	calls    []string
	stashed  int
	unsynced []unsynced
	contents []string // stashed files whose content is not durable
}

// unsynced is a change to a folder's entries that a power cut could still take back.
type unsynced struct {
	dir  string
	undo func()
}

func (in *faultInjector) injected() bool { return in.point > 0 && len(in.calls) >= in.point }

func (in *faultInjector) where() string {
	if !in.injected() {
		return "nowhere"
	}
	return fmt.Sprintf("%s at call %d (%s)", in.kind, in.point, in.calls[in.point-1])
}

func (in *faultInjector) call(name string, effect func() error) error {
	in.mu.Lock()
	in.calls = append(in.calls, name)
	n := len(in.calls)
	in.mu.Unlock()
	switch {
	case in.point == 0 || n < in.point:
	case in.kind.kills(), n == in.point && in.kind == failsEarly:
		return errInjected
	case n == in.point && in.kind == failsLate:
		return errors.Join(effect(), errInjected)
	case n == in.point:
		in.cancel()
	}
	return effect()
}

func (in *faultInjector) fileCall(name string, effect func() error) error {
	if in.schedulerOnly {
		return effect()
	}
	return in.call(name, effect)
}

func (in *faultInjector) exec(tool backends.Exec) backends.Exec {
	return func(ctx context.Context, argv ...string) (out []byte, err error) {
		err = in.call(strings.Join(argv, " "), func() (err error) {
			if err := ctx.Err(); err != nil {
				return err
			}
			out, err = tool(ctx, argv...)
			return err
		})
		if errors.Is(err, errInjected) {
			return nil, &backends.CommandError{Argv: argv, Status: 99, Stderr: errInjected.Error()}
		}
		return out, err
	}
}

// change runs an operation that alters the entries at paths, all in one folder.
func (in *faultInjector) change(verb string, effect func() error, paths ...string) error {
	return in.fileCall(verb+" "+strings.Join(paths, " "), func() error {
		var restores []func()
		for _, path := range paths {
			restores = append(restores, in.remember(path))
		}
		in.unsynced = append(in.unsynced, unsynced{filepath.Dir(paths[0]), func() {
			for _, restore := range restores {
				restore()
			}
		}})
		return effect()
	})
}

// remember returns the function that makes path what it is now.
func (in *faultInjector) remember(path string) func() {
	info, err := os.Lstat(path)
	if err != nil {
		return func() { _ = os.RemoveAll(path) }
	} else if info.IsDir() {
		return func() { _ = os.Mkdir(path, info.Mode().Perm()) }
	}
	kept := in.keep(path)
	return func() {
		_ = os.Remove(path)
		_ = os.Link(kept, path) // fails if the folder itself was lost
	}
}

func (in *faultInjector) keep(path string) string {
	in.stashed++
	kept := filepath.Join(in.stash, strconv.Itoa(in.stashed))
	if err := os.Link(path, kept); err != nil {
		panic(err)
	}
	return kept
}

func (in *faultInjector) Create(path string, content []byte, mode fs.FileMode) error {
	return in.change("create", func() error {
		chosen := !in.schedulerOnly && len(in.calls) == in.point
		if chosen && in.kind == failsLate {
			content = content[:len(content)/2] // the disk is full
		}
		err := atomicfile.OS{}.Create(path, content, mode)
		if err == nil {
			in.contents = append(in.contents, in.keep(path))
		}
		return err
	}, path)
}

func (in *faultInjector) Symlink(target, path string) error {
	return in.change("symlink", func() error { return os.Symlink(target, path) }, path)
}

func (in *faultInjector) Link(existing, path string) error {
	return in.change("link", func() error { return os.Link(existing, path) }, path)
}

func (in *faultInjector) Rename(from, to string) error {
	return in.change("rename", func() error { return os.Rename(from, to) }, from, to)
}

func (in *faultInjector) Remove(path string) error {
	return in.change("remove", func() error { return os.Remove(path) }, path)
}

func (in *faultInjector) Mkdir(path string, mode fs.FileMode) error {
	return in.change("mkdir", func() error { return atomicfile.OS{}.Mkdir(path, mode) }, path)
}

func (in *faultInjector) Sync(paths ...string) error {
	return in.fileCall(fmt.Sprintf("sync %d paths", len(paths)), func() error {
		for _, path := range paths {
			synced, err := os.Stat(path)
			if err != nil {
				return err
			}
			in.unsynced = slices.DeleteFunc(in.unsynced, func(u unsynced) bool { return u.dir == path })
			in.contents = slices.DeleteFunc(in.contents, func(kept string) bool {
				info, _ := os.Stat(kept)
				return os.SameFile(info, synced)
			})
		}
		return nil
	})
}

// losePower empties every file that was not synced. Each folder keeps none of its
// unsynced changes, or all, or the first few, without regard to the others.
func (in *faultInjector) losePower(random *rand.Rand) {
	for _, kept := range in.contents {
		_ = os.Truncate(kept, 0)
	}
	survives := map[string]bool{}
	for _, u := range slices.Backward(in.unsynced) {
		if _, decided := survives[u.dir]; !decided {
			survives[u.dir] = random.IntN(3) == 0
		}
		if !survives[u.dir] {
			u.undo()
			survives[u.dir] = random.IntN(8) == 0
		}
	}
}
