package logs

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
)

const (
	maxSize = 10 << 20
	backups = 5

	timeFormat           = "2006-01-02T15:04:05.000Z07:00"
	outputMark, noteMark = " | ", " * "
)

// File is a log that is rotated to NAME.1 through NAME.5. Several processes may
// append to it, which is more than the libraries for this allow.
type File struct {
	path  string
	limit int64
	// failed receives the error of the first write that fails.
	failed func(error)

	mu       sync.Mutex
	buffer   []byte
	reported bool
}

// NewFile returns the log at path. It is created by the first write.
func NewFile(path string, failed func(error)) *File {
	return &File{path: path, limit: maxSize, failed: failed}
}

// Add is a [Sink].
func (f *File) Add(lines []Line) {
	f.mu.Lock()
	defer f.mu.Unlock()
	stamp := lines[0].Time.Format(timeFormat) + " "
	f.buffer = f.buffer[:0]
	for _, line := range lines {
		mark := outputMark
		if line.Note {
			mark = noteMark
		}
		for _, part := range [...]string{stamp, line.Run, mark, line.Text, "\n"} {
			f.buffer = append(f.buffer, part...)
		}
	}
	f.append(f.buffer)
}

// Append adds whole lines as they are.
func (f *File) Append(lines []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.append(lines)
}

// append opens the file each time, so that anyone may move or delete it.
func (f *File) append(data []byte) {
	if f.full(len(data)) {
		f.rotate(len(data))
	}
	const flags = os.O_WRONLY | os.O_APPEND | os.O_CREATE
	file, err := os.OpenFile(f.path, flags, 0o600)
	if os.IsNotExist(err) && os.MkdirAll(filepath.Dir(f.path), 0o700) == nil {
		file, err = os.OpenFile(f.path, flags, 0o600)
	}
	if err == nil {
		_, err = file.Write(data)
		file.Close()
	}
	if err != nil && !f.reported {
		f.reported = true
		f.failed(err)
	}
}

func (f *File) full(more int) bool {
	info, err := os.Stat(f.path)
	if err != nil || info.Size() == 0 {
		return false
	}
	return info.Size()+int64(more) > f.limit
}

// rotate gives up at any trouble, such as a held lock or a reader on Windows, so that
// the job never waits for its log. The next write tries again.
func (f *File) rotate(more int) {
	lock := flock.New(f.lockPath())
	if locked, _ := lock.TryLock(); !locked {
		return
	}
	defer os.Remove(lock.Path()) // whoever still locks this one finds the log rotated
	defer lock.Close()
	if !f.full(more) { // another process has just rotated it
		return
	}
	if err := os.Rename(f.path, backup(f.path, -1)); err != nil {
		return
	}
	for n := backups; n > 1; n-- {
		_ = os.Rename(backup(f.path, n-1), backup(f.path, n))
	}
	_ = os.Rename(backup(f.path, -1), backup(f.path, 1))
}

// lockPath is the log's own, or a rotation of another log would let this one outgrow its limit.
func (f *File) lockPath() string {
	dir, name := filepath.Split(f.path)
	return filepath.Join(dir, "."+name+".lock")
}

// backup names the nth newest file: the log itself for 0, and for -1 the one being rotated.
func backup(path string, n int) string {
	if n == 0 {
		return path
	}
	return path + "." + strconv.Itoa(n)
}

// parse reads what Add wrote. Anything else is a line of output with no time.
func parse(text string) Line {
	stamp, rest, _ := strings.Cut(text, " ")
	at, err := time.Parse(timeFormat, stamp)
	end := strings.IndexByte(rest, ' ')
	hasMark := end >= 0 && len(rest) >= end+len(noteMark)
	if err != nil || !hasMark {
		return Line{Text: text}
	}
	run, marked := rest[:end], rest[end:]
	return Line{Time: at, Run: run, Note: strings.HasPrefix(marked, noteMark), Text: marked[len(noteMark):]}
}
