package account

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// stranger owns only what a test gives it.
var stranger = &User{Name: "stranger", UID: 60200, GID: 60200, Groups: []uint32{60201}, accountGID: 60200}

// rootsFolder returns a folder that all may enter, with what a shell script makes in it.
func rootsFolder(t *testing.T, script string) string {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("acting as another user takes root")
	}
	dir := t.TempDir()
	cmd := exec.Command("sh", "-ec", "chmod 755 . ..; umask 022\n"+script)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return dir
}

// grantByACL lets a user write to a folder that its mode does not open to that user.
func grantByACL(t *testing.T, dir string, uid uint32) {
	const version, owner, named, group, mask, others, anyID = 2, 0x01, 0x02, 0x04, 0x10, 0x20, 1<<32 - 1
	acl := binary.LittleEndian.AppendUint32(nil, version)
	for _, entry := range [][3]uint32{
		{owner, 7, anyID}, {named, 7, uid}, {group, 5, anyID}, {mask, 7, anyID}, {others, 5, anyID},
	} {
		acl = binary.LittleEndian.AppendUint32(acl, entry[0]|entry[1]<<16)
		acl = binary.LittleEndian.AppendUint32(acl, entry[2])
	}
	if err := unix.Setxattr(dir, "system.posix_acl_access", acl, 0); err != nil {
		t.Fatal(err)
	}
}

func TestRootReadsOnlyWhereTheUserHasNoSay(t *testing.T) {
	dir := rootsFolder(t, `
		mkdir vault own own/roots open sticky team other-team acl
		for dir in vault own own/roots open sticky team other-team acl; do
			echo secret >$dir/key; chmod 600 $dir/key
		done
		echo secret >own/readable
		chmod 700 vault; chmod 777 open; chmod 1777 sticky; chmod 775 team other-team
		chown 60200 own; chgrp 60201 team; chgrp 60202 other-team
		ln -s vault/key link; ln -s "$PWD/own/roots" detour; ln -s ../vault own/link
		ln -s ../vault/key sticky/planted; chown -h 60200 sticky/planted
		ln open/key sticky/hard`)
	grantByACL(t, filepath.Join(dir, "acl"), stranger.UID)
	for path, wantRead := range map[string]bool{
		"vault/key": true, "link": true, "sticky/key": true, "other-team/key": true, "own/readable": true,
		"own/key": false, "own/roots/key": false, "own/link/key": false, "detour/key": false,
		"own/link/../vault/key": false, "open/key": false, "team/key": false, "acl/key": false,
		"sticky/planted": false, "sticky/hard": false,
	} {
		content, err := stranger.ReadInput(dir+"/"+path, 100)
		_, refused := errors.AsType[*ExposedError](err)
		if read := string(content) == "secret\n"; read != wantRead || refused == wantRead {
			t.Errorf("%s gives %q and %v", path, content, err)
		}
	}
}

func TestOpenFilesOfTheCallerStayOutOfReach(t *testing.T) {
	dir := rootsFolder(t, "mkdir -m 700 vault own; chown 60200 own; echo secret >vault/key")
	file, err := os.Open(dir + "/vault/key")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := os.Symlink(fmt.Sprint("/proc/self/fd/", file.Fd()), dir+"/own/link"); err != nil {
		t.Fatal(err)
	}
	if content, err := stranger.ReadInput(dir+"/own/link", 100); err == nil {
		t.Errorf("read %q", content)
	}
}

func TestOnlyTheWorkTakesTheUsersRights(t *testing.T) {
	key := rootsFolder(t, "mkdir -m 700 vault; touch vault/key") + "/vault/key"
	var all errgroup.Group
	for range 200 {
		all.Go(func() error {
			if _, err := stranger.Stat(key); !errors.Is(err, fs.ErrPermission) {
				return fmt.Errorf("the user gets %w", err)
			}
			_, err := os.Stat(key)
			return err
		})
	}
	if err := all.Wait(); err != nil {
		t.Error(err)
	}
}

func TestOutputFollowsALinkOnlyWithItsOwnersRights(t *testing.T) {
	dir := rootsFolder(t, `
		mkdir vault own own/roots elsewhere
		ln -s "$PWD/vault" own/bad; ln -s "$PWD/elsewhere" own/good
		chown -h daemon own own/bad own/good elsewhere`)
	for folder, wantWritten := range map[string]bool{
		"vault/new": true, "own/roots/new": true, "own/good": true, "own/bad": false,
	} {
		path := filepath.Join(dir, folder, "out")
		err := WriteOutput(path, []byte("text"), 0o644)
		content, _ := os.ReadFile(path)
		if written := string(content) == "text"; written != wantWritten || (err == nil) != wantWritten {
			t.Errorf("%s holds %q after %v", folder, content, err)
		}
	}
}

// useGetent has a shell script stand in for getent.
func useGetent(t *testing.T, script string, timeout time.Duration) {
	program := filepath.Join(t.TempDir(), "getent")
	if err := os.WriteFile(program, []byte("#!/bin/sh\n"+script), 0o755); err != nil {
		t.Fatal(err)
	}
	paths, usual := getentPaths, getentTimeout
	t.Cleanup(func() { getentPaths, getentTimeout = paths, usual })
	getentPaths, getentTimeout = []string{program}, timeout
}

func TestLookupGivesUpOnASilentDatabase(t *testing.T) {
	useGetent(t, "exec sleep 600", 50*time.Millisecond)
	if _, err := Lookup("root"); err == nil || !strings.Contains(err.Error(), "no answer within 50ms") {
		t.Errorf("got %v", err)
	}
}

func TestLookupFallsBackToTheFiles(t *testing.T) {
	useGetent(t, "exit 1", time.Minute)
	if u, err := Lookup("0"); err != nil || u.Name != "root" {
		t.Errorf("got %+v, %v", u, err)
	}
	if _, err := Lookup("no such one"); !errors.Is(err, ErrUnknown) {
		t.Errorf("got %v", err)
	}
}
