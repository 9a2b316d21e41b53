package cli

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
)

// underCI goes by CI, and by the variables of the servers that do not set that.
func underCI() bool {
	isOn := func(name string) bool {
		return !slices.Contains([]string{"", "0", "false"}, strings.ToLower(os.Getenv(name)))
	}
	return slices.ContainsFunc([]string{"CI", "GITHUB_ACTIONS", "TF_BUILD", "JENKINS_URL", "TEAMCITY_VERSION"}, isOn)
}

// checkoutFolders lists the folders of a configuration whose first layer is in source, and its repository.
func (a *app) checkoutFolders(source string) []string {
	folders := []string{source}
	for _, layer := range a.files {
		if info, err := os.Stat(layer); err != nil || !info.IsDir() {
			layer = filepath.Dir(layer)
		}
		if dir, err := filepath.Abs(layer); err == nil {
			resolved, _ := filepath.EvalSymlinks(dir)
			folders = append(folders, cmp.Or(resolved, dir))
		}
	}
	for dir := source; filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		isSystemFolder := filepath.Dir(dir) == "/" // as /etc, under etckeeper
		if atomicfile.Exists(filepath.Join(dir, ".git")) && !isSystemFolder {
			return append(folders, dir)
		}
	}
	return folders
}
