package doctor

import (
	"path/filepath"

	"golang.org/x/sys/windows"
)

// networkFileSystem names the share or the mapped drive that holds dir, or returns "".
func networkFileSystem(dir string) string {
	volume := filepath.VolumeName(dir)
	root, err := windows.UTF16PtrFromString(volume + `\`)
	if err != nil || windows.GetDriveType(root) != windows.DRIVE_REMOTE {
		return ""
	}
	return volume
}
