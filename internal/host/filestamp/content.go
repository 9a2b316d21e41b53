package filestamp

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"syscall"
)

// mostForUser is how much of a file is read with another user's rights, which is done in one piece.
const mostForUser = 64 << 20

// Content returns a hash of the names and the bytes of the files at path. It is empty if there are none.
func Content(path string, o Options) (string, error) {
	var files []entry
	err := o.User.Do(func() error {
		return o.walk(path, func(e entry) {
			if e.info.Mode().IsRegular() {
				files = append(files, e)
			}
		})
	})
	if isMissing(err) {
		return "", nil
	}
	var all digest
	for _, e := range files {
		sum, err := o.hash(e)
		if err != nil { // its size and time must do
			sum = fmt.Sprint(e.info.Size(), e.info.ModTime().UnixNano())
		}
		all.add(e.name + "\x00" + sum)
	}
	return all.String(), err
}

func (o Options) hash(e entry) (string, error) {
	sum := sha256.New()
	if o.User != nil {
		if e.info.Size() > mostForUser {
			return "", syscall.EFBIG
		}
		content, err := o.User.ReadInput(e.path, mostForUser)
		sum.Write(content)
		return string(sum.Sum(nil)), err
	}
	file, err := os.OpenFile(e.path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // it may have become a pipe
	if err != nil {
		return "", err
	}
	defer file.Close()
	_, err = io.Copy(sum, io.LimitReader(file, e.info.Size()))
	return string(sum.Sum(nil)), err
}
