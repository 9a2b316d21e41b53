package hosts

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/revision"
	"github.com/svcplan/svcplan/lang"
)

// unseen finds the changes that no plan of a review shows, lest "No changes" pass for all that there is.
type unseen struct {
	versions *revision.Versions
	// inFolder matches a path in the configuration's folder, in a job file.
	inFolder *regexp.Regexp

	mutex sync.Mutex
	// compared counts the hosts that have today's version, and leftOut those of
	// them on which what is left out of a service differs.
	compared int
	leftOut  map[string]int
	// shown says of each service that some host has whether it changes on any.
	shown map[string]bool
	// inPlace has the services that use each changed file where it lies.
	inPlace map[string]map[string]bool
}

func newUnseen(v *revision.Versions) *unseen {
	return &unseen{
		versions: v, inFolder: regexp.MustCompile(regexp.QuoteMeta(v.Dir()) + `/([^"\\]+)`),
		leftOut: map[string]int{}, shown: map[string]bool{}, inPlace: map[string]map[string]bool{},
	}
}

func (u *unseen) add(c Comparison) {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	for _, s := range c.Is.Goal.Services {
		was := manifest.Find(c.Was.Goal.Services, s.ID())
		u.shown[s.ID()] = u.shown[s.ID()] || was == nil || !was.Same(&s)
		if was != nil {
			u.addFilesOf(s.ID(), s.JobFile.Content)
		}
	}
	for _, s := range c.Was.Goal.Services {
		u.shown[s.ID()] = u.shown[s.ID()] || manifest.Find(c.Is.Goal.Services, s.ID()) == nil
	}

	var before map[string]string
	switch {
	case c.Status != "" && u.versions.Was != nil:
		return
	case c.Was.Project != nil:
		before = c.Was.Project.LeftOut()
	}
	u.compared++
	after := c.Is.Project.LeftOut()
	for _, id := range differing(before, after) {
		u.leftOut[id]++
	}
	for id := range before {
		u.addFilesOf(id, []byte(after[id]))
	}
}

func (u *unseen) addFilesOf(id string, text []byte) {
	for _, match := range u.inFolder.FindAllSubmatch(text, -1) {
		whole := string(match[1])
		// In a script, the path ends with its word.
		word := whole[:strings.IndexAny(whole+" ", " ';|&)")]
		for _, name := range []string{whole, word} {
			if !u.versions.Differs(path.Clean(name)) {
				continue
			}
			if u.inPlace[name] == nil {
				u.inPlace[name] = map[string]bool{}
			}
			u.inPlace[name][id] = true
		}
	}
}

func differing[K comparable](before, after map[K]string) (keys []K) {
	for key, text := range after {
		if before[key] != text {
			keys = append(keys, key)
		}
	}
	for key := range before {
		if _, kept := after[key]; !kept {
			keys = append(keys, key)
		}
	}
	return keys
}

// warnings names what changes although no plan shows it. With all, the plans are those of every listed host.
func (u *unseen) warnings(planned []string, all bool) (warnings []string) {
	absent, idle, blocks := u.changedSubjects(planned)
	hosts, remedy := planned[0], "Plan for another host with `--host name=NAME`."
	switch {
	case all:
		hosts, remedy = "any listed host", "If it is meant for one, check the condition and the host's block."
	case len(u.versions.Is.Hosts()) > 0:
		remedy = "`--all-hosts` plans for every host."
	}
	note := func(format string, names []string) {
		const most = 50
		if len(names) > 0 {
			slices.Sort(names)
			warnings = append(warnings, fmt.Sprintf(format, hosts, Names(slices.Compact(names), most))+" "+remedy)
		}
	}
	note("Changed, but not installed on %s, and so not in this plan: %s.", absent)
	note("Changed in a part that depends on the host, with no effect on %s: %s.", idle)
	if !all {
		note("Besides %s, the change is for other hosts, whose blocks differ: %s.", blocks)
	}
	for _, name := range slices.Sorted(maps.Keys(u.inPlace)) {
		const format = "%s has changed, and is used where it lies by %s, so the plan does not show how. " +
			"With bundle(), it would."
		users := Names(slices.Sorted(maps.Keys(u.inPlace[name])), namesInANote)
		warnings = append(warnings, fmt.Sprintf(format, name, users))
	}
	return warnings
}

// changedSubjects returns, of what has changed and is in no plan: the services that no host
// has, whatever else changes for other hosts only, and the blocks of other hosts.
func (u *unseen) changedSubjects(planned []string) (absent, idle, blocks []string) {
	subjects := differing(u.versions.Was.Conditions(), u.versions.Is.Conditions())
	for id, hosts := range u.leftOut {
		if hosts == u.compared {
			subjects = append(subjects, lang.Subject{Type: "service", Name: id})
		}
	}
	for _, s := range subjects {
		pattern := "*"
		if s.Type == "service" {
			pattern = s.Name
		}
		switch installed, shown := u.find(pattern); {
		case s.Type == "host":
			if !slices.Contains(planned, s.Name) {
				blocks = append(blocks, s.Name)
			}
		case shown:
		case s.Type != "service":
			idle = append(idle, strings.TrimSpace(s.Type+" "+s.Name))
		case installed:
			idle = append(idle, s.Name)
		default:
			absent = append(absent, s.Name)
		}
	}
	return absent, idle, blocks
}

// find reports whether any host has a service of the pattern, and whether any plan changes one.
func (u *unseen) find(pattern string) (installed, shown bool) {
	prefix, isPattern := strings.CutSuffix(pattern, "*")
	if !isPattern {
		shown, installed = u.shown[pattern]
		return installed, shown
	}
	for id, changes := range u.shown {
		if strings.HasPrefix(id, prefix) {
			installed, shown = true, shown || changes
		}
	}
	return installed, shown
}
