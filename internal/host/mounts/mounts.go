// Package mounts tells a folder from the empty mount point that it should be on,
// and a local disk from a network's. Start with [Missing].
package mounts

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Missing returns the mount point that dir lies under, if /etc/fstab has it mounted at
// boot and it is not. Otherwise, and on other systems than Linux, it returns "".
func Missing(dir string) string {
	fstab, _ := os.ReadFile("/etc/fstab")
	wanted := slices.Concat(wantedAbove(string(fstab), dir), wantedAbove(string(fstab), resolve(dir)))
	if len(wanted) == 0 {
		return ""
	}
	for i, point := range wanted { // only these: a look at another server's mount could hang
		wanted[i] = resolve(point)
	}
	mounted, err := os.ReadFile("/proc/self/mounts")
	if err != nil {
		return ""
	}
	return firstUnmounted(wanted, string(mounted))
}

func resolve(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// wantedAbove lists the mount points of an fstab that are dir or above it.
func wantedAbove(fstab, dir string) (points []string) {
	for _, m := range parse(fstab) {
		above := strings.HasPrefix(dir+"/", m.point+"/") // never the root
		if above && !slices.Contains(m.options, "noauto") {
			points = append(points, m.point)
		}
	}
	return points
}

func firstUnmounted(points []string, mounted string) string {
	present := parse(mounted)
	for _, point := range points {
		if !slices.ContainsFunc(present, func(m mount) bool { return m.point == point }) {
			return point
		}
	}
	return ""
}

// NoExec reports whether a file is on a mount that forbids executing it. It knows that only on Linux.
func NoExec(file string) bool {
	table, _ := os.ReadFile("/proc/self/mounts")
	return slices.Contains(mountOf(string(table), resolve(file)).options, "noexec")
}

// mountOf returns the deepest mount above dir, and of several there, the latest.
func mountOf(mounted, dir string) (deepest mount) {
	for _, m := range parse(mounted) {
		above := m.point == "/" || strings.HasPrefix(dir+"/", m.point+"/")
		if above && len(m.point) >= len(deepest.point) {
			deepest = m
		}
	}
	return deepest
}

type mount struct {
	point, kind string
	options     []string
}

// parse reads the format of fstab(5), which the kernel's list has too.
func parse(table string) (mounts []mount) {
	for line := range strings.Lines(table) {
		fields := strings.Fields(line)
		if len(fields) < 3 || strings.HasPrefix(fields[0], "#") {
			continue
		}
		m := mount{point: fields[1], kind: fields[2]}
		if unescaped, err := strconv.Unquote(`"` + m.point + `"`); err == nil { // a space is \040
			m.point = unescaped
		}
		m.point = filepath.Clean(m.point)
		if len(fields) > 3 {
			m.options = strings.Split(fields[3], ",")
		}
		mounts = append(mounts, m)
	}
	return mounts
}
