package outbox

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/problem"
)

const (
	format = 1
	// marksFolder has the empty files of all services: their locks, and what their targets have missed.
	marksFolder = ".marks"
	// lockPatience is how long a change waits for another, which takes no longer than a sync.
	lockPatience = 10 * time.Second
)

func (b *Box) path() string { return b.Project.OutboxOf(b.Service) }

func (b *Box) marks() string { return filepath.Join(b.Project.Outbox(), marksFolder) }

func (b *Box) exists() bool { return atomicfile.Exists(b.path()) || b.InMemory() }

// lock takes a lock, unless another process holds it for too long. Where the disk has none to
// give, the caller goes on without: an alert that arrives twice is better than none.
func (b *Box) lock(name string, patience time.Duration) (unlock func(), held bool) {
	if atomicfile.MkdirAll(atomicfile.OS{}, b.Project.Outbox(), 0o700) == nil {
		_ = os.Mkdir(b.marks(), 0o700) // the lock fails without it
	}
	lock := flock.New(filepath.Join(b.marks(), name))
	locked, err := lock.TryLock()
	if held = !locked && err == nil; held && patience > 0 {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		locked, _ = lock.TryLockContext(ctx, 2*time.Millisecond)
		held = !locked
	}
	return func() { lock.Close() }, held
}

func (b *Box) removeMarks() {
	entries, _ := os.ReadDir(b.marks())
	for _, entry := range entries {
		if service, _, _ := strings.Cut(entry.Name(), "."); service == b.Service {
			_ = os.Remove(filepath.Join(b.marks(), entry.Name())) // it is empty, and does no harm
		}
	}
}

// load returns the contents as of now, with what is only in memory. A file that cannot be
// read counts as empty, and comes with the error. It is called with mu held.
func (b *Box) load() (*contents, error) {
	data, err := os.ReadFile(b.path())
	if atomicfile.IsMissing(err) {
		err = nil
	}
	c, failure := b.decode(data)
	if b.unsaved != nil {
		remembered, _ := b.decode(b.unsaved)
		if bytes.Equal(data, b.stored) {
			c = remembered
		} else { // another process has been able to write
			c.takeUnstored(remembered)
			b.unsaved, _ = json.Marshal(c)
		}
	}
	b.stored = data
	return c, errors.Join(err, failure)
}

func (b *Box) decode(data []byte) (*contents, error) {
	var c contents
	var err error
	if len(data) > 0 {
		// Blanks, or the end of an earlier and longer one, may follow.
		err = json.NewDecoder(bytes.NewReader(data)).Decode(&c)
	}
	hollow := func(l *line) bool { return l == nil || len(l.Alerts) == 0 || slices.Contains(l.Alerts, nil) }
	switch {
	case c.Format > format:
		c, err = contents{}, problem.TooNew(b.path(), c.Format, format)
	case err != nil || slices.ContainsFunc(c.Lines, hollow):
		c, err = contents{}, fmt.Errorf("%s %w, and its alerts are lost", b.path(), problem.ErrCorrupt)
	}
	c.Format = format
	c.advance(b.Now())
	return &c, err
}

func (c *contents) takeUnstored(remembered *contents) {
	for _, l := range remembered.Lines {
		for _, a := range l.Alerts {
			if a.InMemory {
				c.add(l.channel, a)
			}
		}
	}
}

// update changes the contents, and returns once they are on the disk or that has failed.
func (b *Box) update(edit func(*contents)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	unlock, held := b.lock(b.Service, lockPatience)
	defer unlock()

	c, err := b.load()
	if errors.Is(err, problem.ErrCorrupt) {
		b.Note(0, err.Error())
		err = nil
	}
	edit(c)
	c.Lines = slices.DeleteFunc(c.Lines, func(l *line) bool { return len(l.Alerts) == 0 })
	remembered, _ := json.Marshal(c) // it is plain data
	if held {
		err = errors.New("another process has it locked")
	} else if err == nil {
		err = b.save(c)
	}
	if err != nil && b.unsaved == nil {
		b.Note(0, fmt.Sprintf("the outbox cannot be written: %v", err))
	}
	if b.unsaved = nil; err != nil {
		b.unsaved = remembered
	}
	for _, target := range c.missed {
		b.markMissed(target)
	}
	for _, remark := range c.remarks {
		b.Note(remark.run, remark.text)
	}
}

// save replaces the file, which exists only while an alert waits.
func (b *Box) save(c *contents) error {
	fsys := atomicfile.OS{}
	if len(c.Lines) == 0 {
		if err := atomicfile.Discard(fsys, b.path()); err != nil {
			return err
		}
		_ = fsys.Sync(b.Project.Outbox()) // at worst a power cut repeats an alert
		if len(b.stored) >= spareSize {
			_ = Reserve(b.Project) // it may have been a spare
		}
		return nil
	}
	for _, l := range c.Lines {
		for _, a := range l.Alerts {
			a.InMemory = false
		}
	}
	data, err := json.Marshal(c)
	if err != nil {
		return err
	}
	temporary := filepath.Join(b.Project.Outbox(), "."+b.Service+".new")
	err = atomicfile.WriteVia(fsys, b.path(), temporary, data, 0o600)
	if err != nil && b.saveWithoutRoom(data, temporary) == nil {
		return nil
	}
	return err
}
