package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
)

// nfpm is run by version, which keeps its many dependencies out of go.mod.
const nfpm = "github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0"

//go:embed nfpm.yaml
var nfpmConfig []byte

// member is a file in an archive.
type member struct {
	name    string
	mode    fs.FileMode
	content []byte
}

// archive packs the staged files into one folder named base, and returns the archive's name.
func (r release) archive(stage, base, goos string) (string, error) {
	var members []member
	err := fs.WalkDir(os.DirFS(stage), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		m := member{name: path.Join(base, name), mode: 0o644}
		if name == "svcplan" || name == "svcplan.exe" {
			m.mode = 0o755
		}
		m.content, err = os.ReadFile(filepath.Join(stage, name))
		members = append(members, m)
		return err
	})
	name, write := base+".tar.gz", r.writeTar
	if goos == "windows" {
		name, write = base+".zip", r.writeZip
	}
	var packed bytes.Buffer
	if err := errors.Join(err, write(&packed, members)); err != nil {
		return "", err
	}
	return name, os.WriteFile(filepath.Join(r.out, name), packed.Bytes(), 0o644)
}

func (r release) writeTar(w io.Writer, members []member) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, m := range members {
		header := &tar.Header{Name: m.name, Mode: int64(m.mode), Size: int64(len(m.content)), ModTime: r.date}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(m.content); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func (r release) writeZip(w io.Writer, members []member) error {
	archive := zip.NewWriter(w)
	for _, m := range members {
		header := &zip.FileHeader{Name: m.name, Method: zip.Deflate, Modified: r.date}
		header.SetMode(m.mode)
		file, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := file.Write(m.content); err != nil {
			return err
		}
	}
	return archive.Close()
}

// pack makes a Linux package of the kind that its name says, with the nfpm on
// PATH if there is one.
func (r release) pack(stage, arch, name string) error {
	args := []string{"package", "--config", "-", "--target", filepath.Join(r.out, name)}
	cmd := exec.Command("nfpm", args...)
	if cmd.Err != nil {
		cmd = exec.Command("go", append([]string{"run", nfpm}, args...)...)
	}
	cmd.Dir = stage
	cmd.Stdin = bytes.NewReader(nfpmConfig)
	return runWith(cmd, "VERSION="+r.version, "ARCH="+arch, fmt.Sprint("SOURCE_DATE_EPOCH=", r.date.Unix()))
}
