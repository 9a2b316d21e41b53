package mounts

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Network names the share or the mapped drive that holds dir, or returns "".
func Network(dir string) string {
	volume := filepath.VolumeName(dir)
	root, err := windows.UTF16PtrFromString(volume + `\`)
	if err != nil || windows.GetDriveType(root) != windows.DRIVE_REMOTE {
		return ""
	}
	return volume
}
