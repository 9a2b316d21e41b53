package machine

import (
	"cmp"
	"maps"
	"os"
)

// Named returns the options for the host that --host name= names, given the facts
// of its block. The flags override those.
func (o Options) Named(block Facts) Options { return o.describing(o.stated().or(block)) }

// Listed returns the options for one of all hosts, given the facts of its block.
// The flags give those that it leaves out.
func (o Options) Listed(block Facts) Options { return o.describing(block.or(o.stated())) }

// stated returns the facts that the flags give.
func (o Options) stated() Facts {
	f := Facts{o.Facts["os"], o.Facts["arch"], o.Facts["name"], o.Facts["user"], o.Facts["home"]}
	if o.Backend != "" {
		f.OS, _ = o.system() // a wrong one is reported before the configuration is read
	}
	return f
}

// or fills in the facts that f leaves out. A home folder goes with its system and its account.
func (f Facts) or(weaker Facts) Facts {
	differ := func(a, b string) bool { return a != "" && b != "" && a != b }
	if differ(f.OS, weaker.OS) || differ(f.User, weaker.User) {
		weaker.Home = ""
	}
	return Facts{
		OS: cmp.Or(f.OS, weaker.OS), Arch: cmp.Or(f.Arch, weaker.Arch), Name: cmp.Or(f.Name, weaker.Name),
		User: cmp.Or(f.User, weaker.User), Home: cmp.Or(f.Home, weaker.Home),
	}
}

func (o Options) describing(f Facts) Options {
	facts := map[string]string{
		"os": f.OS, "arch": f.Arch, "name": f.Name, "user": f.User, "home": f.Home, ZoneFact: o.Facts[ZoneFact],
	}
	maps.DeleteFunc(facts, func(_, value string) bool { return value == "" })
	o.Facts, o.Backend, o.Elsewhere, o.listed = facts, "", true, true
	return o
}

// ListedUser reports whether a host block describes the machine, and returns the account if that is known.
func (o Options) ListedUser() (user string, listed bool) { return o.Facts["user"], o.listed }

// isRoot reports whether svcplan runs as root on the machine.
func (o Options) isRoot() bool {
	if user, listed := o.ListedUser(); listed && user != "" {
		return user == "root"
	}
	return os.Geteuid() == 0
}

func (o Options) uid() int {
	const firstUser = 1000
	switch {
	case !o.listed:
		return os.Getuid()
	case o.isRoot():
		return 0
	}
	return firstUser
}
