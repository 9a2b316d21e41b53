package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/mounts"
	"github.com/svcplan/svcplan/internal/machine"
)

// failureGroup is the units of one project that fail to start for one reason.
type failureGroup struct {
	backends.StartFailure
	refs   []backends.Ref
	runner string
}

func groupFailures(services []manifest.Service, failures startFailures) (groups []*failureGroup) {
	for _, s := range services {
		failure, found := failures[s.Unit.Ref]
		if !found {
			continue
		}
		i := slices.IndexFunc(groups, func(g *failureGroup) bool {
			return g.StartFailure == failure && g.refs[0].Project == s.Unit.Project
		})
		if i < 0 {
			i, groups = len(groups), append(groups, &failureGroup{StartFailure: failure, runner: s.Runner})
		}
		groups[i].refs = append(groups[i].refs, s.Unit.Ref)
	}
	return groups
}

// subject names the first few services, or else the queue unit.
func (g *failureGroup) subject() string {
	const shown = 3
	var names []string
	for _, ref := range g.refs {
		if ref.Service != backends.QueueKeeper {
			names = append(names, ref.String())
		}
	}
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return cmp.Or(strings.Join(names, ", "), "the queue unit of "+g.refs[0].Project)
}

// remedy is a sentence without its full stop.
func (g *failureGroup) remedy(m *machine.Machine) string {
	if strings.Contains(g.Reason, g.runner) && mounts.NoExec(g.runner) {
		return "The runner is on a noexec mount. Mount that with exec, " +
			"or install svcplan on another file system and name it in settings.runner"
	}
	clause := cmp.Or(g.Remedy, "see what "+m.Name+" has logged")
	return strings.ToUpper(clause[:1]) + clause[1:]
}

func (g *failureGroup) doubt(m *machine.Machine) backends.Finding {
	return warn(startCheck, g.subject()+" may not start: "+g.Reason,
		g.remedy(m)+", unless that is seen to by the time that it starts.")
}

// pastFinding is for what the latest real start met with.
func (g *failureGroup) pastFinding(m *machine.Machine) backends.Finding {
	switch g.Kind {
	case backends.StartSkipped:
		return pass(startCheck, "the last start of %s was skipped: %s", g.subject(), g.Reason)
	case backends.StartWaiting:
		return warn(startCheck, g.subject()+" has yet to start: "+g.Reason, g.remedy(m)+".")
	}
	return fail(startCheck, "the last start of "+g.subject()+" failed: "+g.Reason,
		g.remedy(m)+". Then `svcplan doctor --fix` starts it again.")
}

// comingFinding is for what a trial met with. Unlike an apply, doctor is asked how things stand now.
func (g *failureGroup) comingFinding(m *machine.Machine) backends.Finding {
	switch g.Kind {
	case backends.StartSkipped:
		return pass(startCheck, "a start of %s would be skipped now: %s", g.subject(), g.Reason)
	case backends.StartDoubtful, backends.StartWaiting:
		return g.doubt(m)
	}
	return fail(startCheck, g.subject()+" cannot start: "+g.Reason,
		g.remedy(m)+". Then `svcplan doctor --fix` starts what is overdue.")
}
