package machine

import (
	"maps"
	"os"
	"runtime"
	"slices"

	"github.com/svcplan/svcplan/internal/problem"
)

// Facts are what a configuration may know of its host.
type Facts struct{ OS, Arch, Name, User, Home string }

// Host returns this machine's facts, as the options change them. Root's home
// depends on the scope, for which a configuration may ask as in [Options.Resolve].
func (o Options) Host(configScope string) (Facts, error) {
	system, err := o.system()
	if err != nil {
		return Facts{}, err
	}
	facts := Facts{OS: system, Arch: runtime.GOARCH}
	facts.Name, _ = os.Hostname() // a host with no name matches no condition on it

	scope, _ := o.scope(configScope) // a wrong one is reported where a scope is needed
	facts.User, facts.Home = caller(scope)
	if name, ok := o.Facts["user"]; ok && (name != facts.User || o.listed) {
		facts.Home = platformOf(system).home(name)
	} else if system != runtime.GOOS {
		facts.Home = platformOf(system).home(facts.User)
	}
	fields := map[string]*string{
		"os":   &facts.OS,
		"arch": &facts.Arch,
		"name": &facts.Name,
		"user": &facts.User,
		"home": &facts.Home,
		// It is no fact of a configuration's. See [Options.Zone].
		ZoneFact: new(string),
	}
	for _, name := range slices.Sorted(maps.Keys(o.Facts)) {
		field, ok := fields[name]
		if !ok {
			return Facts{}, problem.New(problem.Usage, "there is no host fact %q", name).
				Remedy("The facts are os, arch, name, user, home and zone, as in --host name=web1.")
		}
		*field = o.Facts[name]
	}
	_, err = o.Zone()
	return facts, err
}

// system returns the operating system, which the backend and the os fact both imply.
func (o Options) system() (string, error) {
	system, stated := o.Facts["os"]
	if stated && platformOf(system).backend == "" {
		return "", problem.New(problem.Usage, "there is no backend for the os %q", system).
			Remedy("Use --host os=linux, darwin or windows.")
	}
	if o.Backend == "" {
		if !stated {
			system = runtime.GOOS
		}
		return system, nil
	}
	i := slices.IndexFunc(platforms, func(p platform) bool { return p.backend == o.Backend })
	switch {
	case i < 0:
		return "", problem.New(problem.Usage, "there is no backend %q", o.Backend).
			Remedy(problem.DidYouMean(o.Backend, BackendNames(), "Use systemd, launchd or schtasks."))
	case stated && system != platforms[i].os:
		return "", problem.New(problem.Usage, "%s does not run on %s", o.Backend, system).
			Remedy("Give either --backend or --host os=: one implies the other.")
	}
	return platforms[i].os, nil
}
