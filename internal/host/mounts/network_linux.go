package mounts

import (
	"os"
	"slices"
)

// networkTypes are file systems whose files other hosts may have open.
var networkTypes = []string{
	"9p", "afs", "beegfs", "ceph", "cifs", "coda", "davfs", "gfs2", "glusterfs", "gpfs", "lustre", "ncpfs",
	"nfs", "nfs4", "ocfs2", "orangefs", "pvfs2", "smb3", "smbfs",
	"fuse.ceph-fuse", "fuse.gcsfuse", "fuse.glusterfs", "fuse.juicefs", "fuse.rclone", "fuse.s3fs", "fuse.sshfs",
}

// Network names the network file system that holds dir, or returns "".
// It reads the table of mounts, since statfs gives every FUSE file system one number.
func Network(dir string) string {
	table, _ := os.ReadFile("/proc/self/mounts") // without it, nothing is known against the folder
	if kind := mountOf(string(table), dir).kind; slices.Contains(networkTypes, kind) {
		return kind
	}
	return ""
}
