package doctor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// networkTypes are file systems whose files other hosts may have open.
var networkTypes = []string{
	"9p", "afs", "beegfs", "ceph", "cifs", "coda", "davfs", "gfs2", "glusterfs", "gpfs", "lustre", "ncpfs",
	"nfs", "nfs4", "ocfs2", "orangefs", "pvfs2", "smb3", "smbfs",
	"fuse.ceph-fuse", "fuse.gcsfuse", "fuse.glusterfs", "fuse.juicefs", "fuse.rclone", "fuse.s3fs", "fuse.sshfs",
}

// networkFileSystem names the network file system that holds dir, or returns "".
// It reads the table of mounts, since statfs gives every FUSE file system one number.
func networkFileSystem(dir string) string {
	table, _ := os.ReadFile("/proc/self/mountinfo") // without it, nothing is known against the folder
	if kind := mountType(string(table), dir); slices.Contains(networkTypes, kind) {
		return kind
	}
	return ""
}

// mountType returns the type of the deepest mount above dir, and of several there, the topmost.
func mountType(mountinfo, dir string) (kind string) {
	const mountPoint = 4
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
	deepest := ""
	for line := range strings.Lines(mountinfo) {
		mount, source, _ := strings.Cut(line, " - ")
		fields := strings.Split(mount, " ")
		if len(fields) <= mountPoint {
			continue
		}
		point := unescape.Replace(fields[mountPoint])
		if rel, _ := filepath.Rel(point, dir); filepath.IsLocal(rel) && len(point) >= len(deepest) {
			deepest = point
			kind, _, _ = strings.Cut(source, " ")
		}
	}
	return kind
}
