package machine

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/backends"
	accounts "github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/private"
)

// usedBelow says, for each variable that names a folder, what svcplan writes in that folder.
var usedBelow = map[string]string{
	"HOME":            ".local/state/svcplan",
	"XDG_CONFIG_HOME": "systemd/user",
	"XDG_STATE_HOME":  "svcplan",
}

// Environ is the caller's environment without the folders of another account, which su hands down.
func Environ() []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return namesOthersFolder(name)
	})
	if namesOthersFolder("HOME") {
		env = append(env, "HOME="+homeInDatabase())
	}
	return env
}

// namesOthersFolder reports whether a variable was meant for another account, and is of no use to the caller.
func namesOthersFolder(variable string) bool {
	dir := os.Getenv(variable)
	below, namesFolder := usedBelow[variable]
	switch {
	case !filepath.IsAbs(dir):
		return false
	case variable == "XDG_RUNTIME_DIR":
		isAnothersByName := filepath.Dir(dir) == "/run/user" && dir != defaultRuntimeDir(os.Getuid())
		return isAnothersByName || belongsToOther(dir)
	case !namesFolder, CanWrite(nearestExisting(filepath.Join(dir, below))):
		return false
	case variable == "HOME":
		return belongsToOther(dir) && homeInDatabase() != ""
	}
	inOthersHome := strings.HasPrefix(dir, os.Getenv("HOME")+"/") && namesOthersFolder("HOME")
	return inOthersHome || belongsToOther(dir)
}

// caller returns the name and the home folder of the account that runs svcplan.
// sudo may keep HOME, and root's system jobs must not depend on folders that a user can write.
func caller(scope backends.Scope) (name, home string) {
	name, home = account()
	isForRootsJobs := scope == backends.System && os.Geteuid() == 0
	if isForRootsJobs && !isRootsOwn(home) || namesOthersFolder("HOME") {
		if own := homeInDatabase(); own != "" {
			return name, own
		}
	}
	return name, home
}

// isRootsOwn reports whether root has chosen this home itself, and nobody else can change it.
func isRootsOwn(home string) bool {
	underSudo := os.Getenv("SUDO_USER") != "" || os.Getenv("DOAS_USER") != ""
	return !underSudo && atomicfile.Exists(home) && private.Exposed(home) == ""
}

// homeInDatabase returns the caller's home folder whatever HOME says, or "" for an unknown account.
func homeInDatabase() string {
	current, _ := currentAccount()
	return current.home
}

type databaseEntry struct{ name, home string }

// currentAccount asks once, since that may start a process, and a review asks for each of its hosts.
var currentAccount = sync.OnceValues(func() (current databaseEntry, err error) {
	current.name, current.home, err = accounts.Current()
	return current, err
})

// OthersFolder returns the folder of another account in which root would keep its state, or "".
func (m *Machine) OthersFolder() string {
	if os.Geteuid() != 0 || m.Config.Scope != backends.User || m.Remote() {
		return ""
	}
	// The search goes on past folders of root's, which an earlier command may have made there.
	for dir := m.Disk().Dir; dir != m.Config.Root && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if belongsToOther(dir) {
			return dir
		}
	}
	return ""
}

func nearestExisting(path string) string {
	for filepath.Dir(path) != path {
		if _, err := os.Stat(path); err == nil {
			break
		}
		path = filepath.Dir(path)
	}
	return path
}
