package logs

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"
)

// Reader reads a log as it grows and is rotated. It holds no file open between
// reads, since on Windows that would stop the rotation.
type Reader struct {
	path, run string
	// file is the one that offset is in; nil if there was no log yet.
	file   fs.FileInfo
	offset int64
	// floor is a time before which nothing is left to read.
	floor time.Time
}

// Since returns a reader of the lines of one run, which was queued at the time.
func Since(path, run string, queued time.Time) *Reader {
	return &Reader{path: path, run: run, floor: queued.Add(-2 * time.Second)} // some file systems keep coarse times
}

// Tail returns the last n lines of the log at path, and a reader of what follows
// them. If run is not empty, both pass over the lines of other runs.
func Tail(path, run string, n int) ([]Line, *Reader, error) {
	r := &Reader{path: path, run: run}
	var lines []Line
	for age := range backups + 1 {
		if age > 0 && len(lines) >= n {
			break
		}
		file, err := os.Open(backup(path, age))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, nil, err
		}
		older, info, end, err := r.tail(file, n-len(lines))
		file.Close()
		if err != nil {
			return nil, nil, err
		}
		if r.file == nil {
			r.file, r.offset, r.floor = info, end, info.ModTime()
		}
		lines = append(older, lines...)
	}
	return lines, r, nil
}

// tail reads ever more of the end of file until that holds n lines.
func (r *Reader) tail(file *os.File, n int) (lines []Line, info fs.FileInfo, end int64, err error) {
	if info, err = file.Stat(); err != nil {
		return nil, nil, 0, err
	}
	for window := int64(4 * maxLine); ; window *= 8 {
		start := max(0, info.Size()-window)
		lines = lines[:0]
		end, err = r.scan(file, start, start > 0, func(line Line) {
			lines = append(lines, line)
			if len(lines)/2 > n {
				lines = slices.Delete(lines, 0, len(lines)-n)
			}
		})
		enough := start == 0 || len(lines) >= n
		if err != nil || enough {
			return lines[max(0, len(lines)-n):], info, end, err
		}
	}
}

// scan visits the whole lines from offset on, and returns where they end.
func (r *Reader) scan(file *os.File, offset int64, midLine bool, visit func(Line)) (int64, error) {
	if _, err := file.Seek(offset, io.SeekStart); err != nil {
		return offset, err
	}
	for in := bufio.NewReader(file); ; midLine = false {
		text, err := in.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return offset, nil
		} else if err != nil {
			return offset, err
		}
		offset += int64(len(text))
		if midLine || !strings.Contains(text, r.run) {
			continue
		}
		if line := parse(text[:len(text)-1]); r.run == "" || line.Run == r.run {
			visit(line)
		}
	}
}

// Read visits the lines that were added since the last read.
func (r *Reader) Read(visit func(Line)) error {
	// All are opened first, so that a rotation cannot shift one out of sight.
	var files []*os.File
	var infos []fs.FileInfo
	offset := int64(0)
	for _, age := range []int{0, -1, 1, 2, 3, 4, backups} {
		file, err := os.Open(backup(r.path, age))
		if err != nil {
			continue
		}
		defer file.Close()
		info, err := file.Stat()
		same := func(seen fs.FileInfo) bool { return os.SameFile(seen, info) }
		if err != nil || slices.ContainsFunc(infos, same) {
			continue
		}
		current := r.file != nil && os.SameFile(info, r.file)
		if !current && info.ModTime().Before(r.floor) {
			break
		}
		files, infos = append(files, file), append(infos, info)
		if current {
			if info.Size() >= r.offset {
				offset = r.offset
			}
			break
		}
	}
	for i, file := range slices.Backward(files) {
		end, err := r.scan(file, offset, false, visit)
		if err != nil {
			return err
		}
		r.file, r.offset, r.floor = infos[i], end, infos[i].ModTime()
		offset = 0
	}
	return nil
}
