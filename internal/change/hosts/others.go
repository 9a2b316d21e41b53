package hosts

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/lang"
)

// changesElsewhere is for a review of one host that has found nothing. It names the listed hosts that do change.
func (r *Review) changesElsewhere(ctx context.Context) (warnings []string) {
	if len(r.versions.Is.Hosts()) == 0 {
		return nil
	}
	all, err := NewReviewOfAll(r.versions, machine.Options{Scope: r.flags.Scope})
	if err != nil {
		return nil
	}
	names := all.Names()
	same := make([]bool, len(names))
	// A host that fails counts as changed, and --all-hosts then says why.
	_, _ = each(ctx, names, func(i int) (lang.Diagnostics, error) {
		c, err := all.compare(i)
		same[i] = names[i] == r.hosts[0].name || err == nil && c.isSame()
		return nil, nil
	})
	var changed []string
	for i, name := range names {
		if !same[i] {
			changed = append(changed, name)
		}
	}
	if len(changed) == 0 {
		return nil
	}
	const format = "Nothing changes on %s, but something does on %s. `--all-hosts` plans for every host."
	return []string{fmt.Sprintf(format, r.hosts[0].name, Names(changed, namesInANote))}
}

func (c Comparison) isSame() bool {
	same := func(was, is manifest.Service) bool { return was.Same(&is) }
	return slices.EqualFunc(c.Was.Goal.Services, c.Is.Goal.Services, same)
}

// newNames warns that the first host blocks may give host.name other values. The review
// cannot see that, since it knows a host only by the name of its block.
func (r *Review) newNames() (warnings []string) {
	isShort := func(h host) bool { return h.presumed && !strings.Contains(h.name, ".") }
	if !slices.ContainsFunc(r.hosts, isShort) {
		return nil
	}
	for _, text := range r.versions.Was.Conditions() {
		if strings.Contains(text, "host . name ") {
			return []string{"With host blocks, host.name is the name of the block. Where a machine's own name " +
				"has a domain besides, what uses host.name may change there. " +
				"Run `svcplan plan` on such a machine first."}
		}
	}
	return nil
}

// onNoHost warns of the services whose conditions on the host hold for none.
func onNoHost(conditions map[lang.Subject]string, installed map[string]bool) (warnings lang.Diagnostics) {
	var ids []string
	for subject, text := range conditions {
		prefix, isPattern := strings.CutSuffix(subject.Name, "*")
		found := installed[subject.Name]
		for id := range installed {
			found = found || isPattern && strings.HasPrefix(id, prefix)
		}
		if subject.Type == "service" && strings.Contains(text, "when = ") && !found {
			ids = append(ids, subject.Name)
		}
	}
	slices.Sort(ids)
	for _, id := range ids {
		warnings = append(warnings, lang.Diagnostic{
			Severity: lang.Warning, Summary: fmt.Sprintf("No listed host gets the service %q", id),
			Detail: "If it is meant for one, check its when and the host's block.",
		})
	}
	return warnings
}
