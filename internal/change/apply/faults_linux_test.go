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

// mishap is what happens at the chosen point.
type mishap string

const (
	refuses   mishap = "fail"      // the call fails and has no effect
	failsLate mishap = "fail-late" // it fails after taking effect, as with a timeout
	interrupt mishap = "ctrl-c"
	crash     mishap = "crash"     // neither it nor any later call takes effect
	powerCut  mishap = "power-cut" // a crash that also loses what was not synced
)

var errInjected = errors.New("injected fault")

// saboteur counts file operations and scheduler calls, and spoils one of them.
// It passes the others to the real disk, remembering what is not yet durable.
type saboteur struct {
	mishap mishap
	point  int
	cancel context.CancelFunc
	// sparesFiles counts the scheduler's calls alone.
	sparesFiles bool
	// stash is a folder in which hard links keep replaced files within reach.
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

func (s *saboteur) struck() bool { return s.point > 0 && len(s.calls) >= s.point }

func (s *saboteur) where() string {
	if !s.struck() {
		return "nowhere"
	}
	return fmt.Sprintf("%s at call %d (%s)", s.mishap, s.point, s.calls[s.point-1])
}

func (s *saboteur) call(name string, effect func() error) error {
	s.mu.Lock()
	s.calls = append(s.calls, name)
	n := len(s.calls)
	s.mu.Unlock()
	switch {
	case s.point == 0 || n < s.point:
	case s.mishap == crash || s.mishap == powerCut, n == s.point && s.mishap == refuses:
		return errInjected
	case n == s.point && s.mishap == failsLate:
		return errors.Join(effect(), errInjected)
	case n == s.point:
		s.cancel()
	}
	return effect()
}

func (s *saboteur) fileCall(name string, effect func() error) error {
	if s.sparesFiles {
		return effect()
	}
	return s.call(name, effect)
}

func (s *saboteur) exec(tool backends.Exec) backends.Exec {
	return func(ctx context.Context, argv ...string) (out []byte, err error) {
		err = s.call(strings.Join(argv, " "), func() (err error) {
			if err = ctx.Err(); err == nil {
				out, err = tool(ctx, argv...)
			}
			return err
		})
		if errors.Is(err, errInjected) {
			return nil, &backends.CommandError{Argv: argv, Status: 99, Stderr: errInjected.Error()}
		}
		return out, err
	}
}

// change runs an operation that alters the entries at paths, all in one folder.
func (s *saboteur) change(verb string, effect func() error, paths ...string) error {
	return s.fileCall(verb+" "+strings.Join(paths, " "), func() error {
		var restores []func()
		for _, path := range paths {
			restores = append(restores, s.remember(path))
		}
		s.unsynced = append(s.unsynced, unsynced{filepath.Dir(paths[0]), func() {
			for _, restore := range restores {
				restore()
			}
		}})
		return effect()
	})
}

// remember returns the function that makes path what it is now.
func (s *saboteur) remember(path string) func() {
	info, err := os.Lstat(path)
	if err != nil {
		return func() { _ = os.RemoveAll(path) }
	} else if info.IsDir() {
		return func() { _ = os.Mkdir(path, info.Mode().Perm()) }
	}
	kept := s.keep(path)
	return func() {
		_ = os.Remove(path)
		_ = os.Link(kept, path) // fails if the folder itself was lost
	}
}

func (s *saboteur) keep(path string) string {
	s.stashed++
	kept := filepath.Join(s.stash, strconv.Itoa(s.stashed))
	if err := os.Link(path, kept); err != nil {
		panic(err)
	}
	return kept
}

func (s *saboteur) Create(path string, content []byte, mode fs.FileMode) error {
	return s.change("create", func() error {
		if s.mishap == failsLate && !s.sparesFiles && len(s.calls) == s.point {
			content = content[:len(content)/2] // the disk is full
		}
		err := atomicfile.OS{}.Create(path, content, mode)
		if err == nil {
			s.contents = append(s.contents, s.keep(path))
		}
		return err
	}, path)
}

func (s *saboteur) Symlink(target, path string) error {
	return s.change("symlink", func() error { return os.Symlink(target, path) }, path)
}

func (s *saboteur) Link(existing, path string) error {
	return s.change("link", func() error { return os.Link(existing, path) }, path)
}

func (s *saboteur) Rename(from, to string) error {
	return s.change("rename", func() error { return os.Rename(from, to) }, from, to)
}

func (s *saboteur) Remove(path string) error {
	return s.change("remove", func() error { return os.Remove(path) }, path)
}

func (s *saboteur) Mkdir(path string, mode fs.FileMode) error {
	return s.change("mkdir", func() error { return atomicfile.OS{}.Mkdir(path, mode) }, path)
}

func (s *saboteur) Sync(paths ...string) error {
	return s.fileCall(fmt.Sprintf("sync %d paths", len(paths)), func() error {
		for _, path := range paths {
			synced, err := os.Stat(path)
			if err != nil {
				return err
			}
			s.unsynced = slices.DeleteFunc(s.unsynced, func(u unsynced) bool { return u.dir == path })
			s.contents = slices.DeleteFunc(s.contents, func(kept string) bool {
				info, _ := os.Stat(kept)
				return os.SameFile(info, synced)
			})
		}
		return nil
	})
}

// losePower empties every file that was not synced. Each folder keeps none of its
// unsynced changes, or all, or the first few, without regard to the others.
func (s *saboteur) losePower(random *rand.Rand) {
	for _, kept := range s.contents {
		_ = os.Truncate(kept, 0)
	}
	spared := map[string]bool{}
	for _, u := range slices.Backward(s.unsynced) {
		if _, decided := spared[u.dir]; !decided {
			spared[u.dir] = random.IntN(3) == 0
		}
		if !spared[u.dir] {
			u.undo()
			spared[u.dir] = random.IntN(8) == 0
		}
	}
}
