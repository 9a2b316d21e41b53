package adhoc

import (
	"fmt"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/importer/zinit"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
)

func checkZinit(z *zinit.Service) error {
	var faults lang.Diagnostics
	fail := func(summary, detail string) { faults = append(faults, invalid("", summary, detail)...) }
	if z.Name == "" || z.Name != schematree.ID(z.Name, "") {
		rule := schematree.Service().Properties["id"].Rule
		fail(fmt.Sprintf("%.80q is not a valid name", z.Name), "Use "+rule+".")
	}
	if z.Exec == "" {
		fail("The service has no exec", "Say what it runs.")
	}
	for _, key := range z.Unknown {
		fail(fmt.Sprintf("%.80q is unknown, or has a value of the wrong type", key), "docs/adhoc.md lists the keys.")
	}
	if faults == nil {
		return nil
	}
	return faults
}

// convertZinit checks the dependencies of a zinit service, and returns it as HCL.
func (a *addition) convertZinit(z zinit.Service, configured []string) (string, error) {
	for _, field := range []string{"requires", "wants", "after"} {
		for _, need := range z.Dependencies[field] {
			if err := a.checkDependency(z.Name, need); err != nil {
				return "", err
			}
		}
	}
	z.Dependencies = maps.Clone(z.Dependencies)
	z.Dependencies["conflicts"] = a.resolveConflicts(z.Name, z.Dependencies["conflicts"], configured)

	hcl, warnings := z.HCL(a.Persist)
	for _, w := range warnings {
		a.warnf("%s. %s", w.Summary, w.Detail)
	}
	return hcl, nil
}

// resolveConflicts returns the conflicts that a service can keep, and warns of those with unknown services.
func (a *addition) resolveConflicts(name string, conflicts, configured []string) (kept []string) {
	for _, id := range conflicts {
		declared := a.isNew(id) || slices.Contains(configured, id)
		switch {
		case declared:
		case a.Persist: // the configuration must compile by itself
			a.warnf("%s: the conflict with %s, which is not in the configuration, was left out. "+
				"It holds if that service names %[1]s.", name, id)
			continue
		case manifest.Find(a.existing, id) == nil:
			a.absentConflicts = append(a.absentConflicts, id)
			a.warnf("%s: conflicts with %s, which is not installed.", name, id)
		}
		kept = append(kept, id)
	}
	return kept
}
