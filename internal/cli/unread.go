package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/hosts"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/change/revision"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
)

// unread are the files beside svcplan.hcl that `-f .` would read, and a command without -f does not.
type unread struct {
	read  string
	names []string
	// amends means that one of them may change the services of another.
	amends bool
}

var (
	configurationKey = regexp.MustCompile(`"(services|timers|defaults|groups|hosts|settings)"\s*:`)
	amendingBlock    = regexp.MustCompile(`(?m)^\s*(override|defaults|group|timer|host|settings)\b[^=\n]*\{`)
)

func (a *app) unreadFiles() (u unread) {
	found := compile.Find(machine.Environ())
	if len(a.files) > 0 || os.Getenv("SVCPLAN_CONFIG") != "" || len(found) != 1 || filepath.Dir(found[0]) != "." {
		return u
	}
	u.read = found[0]
	names, _ := lang.Files(".") // a folder that cannot be listed hides nothing from -f . either
	for _, name := range names {
		isVarFile := slices.ContainsFunc(a.varFiles, func(path string) bool { return filepath.Clean(path) == name })
		info, err := os.Stat(name)
		if name == u.read || isVarFile || err != nil || !info.Mode().IsRegular() {
			continue
		}
		text, _ := os.ReadFile(name) // one that cannot be read is named all the same
		isJSON := strings.EqualFold(filepath.Ext(name), ".json")
		if !isJSON || configurationKey.Match(text) { // as package.json does not
			u.names = append(u.names, name)
			u.amends = u.amends || amendingBlock.Match(text)
		}
	}
	return u
}

// warn names the files if the goal takes away what they may have brought.
func (u unread) warn(goal *plan.Goal, earlier []manifest.Service) {
	isUndone := func(was manifest.Service) bool {
		if was.IsQueueUnit() || was.IsEphemeral() {
			return false
		}
		if is := manifest.Find(goal.Services, was.ID()); is != nil {
			return u.amends && !is.Same(&was)
		}
		return goal.Others == plan.PruneOthers || slices.Contains(goal.Remove, was.ID())
	}
	if len(u.names) == 0 || !slices.ContainsFunc(earlier, isUndone) {
		return
	}
	const format = "Only %s was read, and not %s, so the plan undoes whatever came from there. " +
		"To read the whole folder, pass `-f .`."
	goal.Warnings = append(goal.Warnings, plan.Warning{Text: fmt.Sprintf(format, u.read, hosts.Names(u.names, 10))})
}

// changedIn names the files that differ between two versions, which no plan of those shows.
func (u unread) changedIn(versions *revision.Versions) (warnings []string) {
	if u.read == "" {
		return nil
	}
	changed := slices.Concat(versions.Changed("*.hcl"), versions.Changed("*.json"))
	names := slices.DeleteFunc(changed, func(name string) bool {
		isGone := !atomicfile.Exists(name) && filepath.Ext(name) == ".hcl" && name != "svcplan.hcl"
		return !slices.Contains(u.names, name) && !isGone
	})
	if len(names) == 0 {
		return nil
	}
	const format = "Only %s was read, so the plan does not show the change to %s. " +
		"To read the whole folder, pass `-f .`."
	return []string{fmt.Sprintf(format, u.read, hosts.Names(names, 10))}
}
