package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
)

// wanted is a configuration rendered for a machine.
type wanted struct {
	machine *machine.Machine
	project *compile.Project
	goal    *plan.Goal
}

// want loads the configuration and renders it.
func (a *app) want() (*wanted, error) {
	project, err := a.load()
	if err != nil {
		return nil, err
	}
	return a.render(project)
}

func (a *app) render(project *compile.Project) (*wanted, error) {
	m, err := a.target.Resolve(project.Settings.Scope)
	if err != nil {
		return nil, err
	}
	if !m.Live() {
		a.warnOfTZ()
	}
	goal, err := plan.Want(project, m)
	if err == nil && m.Live() && underCI() {
		goal.WarnOfCheckout(a.checkoutFolders(project.Source))
	}
	return &wanted{m, project, goal}, err
}

// selection is the --target and --group of plan and apply.
type selection struct{ targets, groups []string }

func (a *app) selectionFlags(cmd *cobra.Command, s *selection) {
	cmd.Flags().StringSliceVar(&s.targets, "target", nil, "only the service `ID` and what it depends on")
	cmd.Flags().StringSliceVar(&s.groups, "group", nil, "only the services of `GROUP` and what they depend on")
	completeFlagWith(cmd, "target", a.configuredIDs())
	completeFlagWith(cmd, "group", a.configuredGroups())
}

func (s selection) isEmpty() bool { return len(s.targets)+len(s.groups) == 0 }

// narrowOnMachine narrows the goal, given what the machine has.
func (a *app) narrowOnMachine(s selection, w *wanted) error {
	unread := a.unreadFiles()
	needsManifest := !s.isEmpty() || len(unread.names) > 0
	if !needsManifest || w.machine.Remote() {
		return s.narrow(w.goal, nil)
	}
	applied, err := plan.Applied(w.machine, w.goal.Project)
	switch {
	case err != nil && s.isEmpty():
		return nil // planning says so too, and an apply may settle it first
	case err != nil:
		return err
	}
	err = s.narrow(w.goal, applied.Services)
	unread.warn(w.goal, applied.Services)
	return err
}

// narrow limits the goal to the selection, which may name services that are
// only in earlier, and so are to be removed.
func (s selection) narrow(goal *plan.Goal, earlier []manifest.Service) error {
	return s.check(s.narrowToKnown(goal, earlier))
}

// selectable is what a selection could name.
type selectable struct{ ids, groups []string }

// narrowToKnown is [selection.narrow] for one of several hosts, which need not have all that is selected.
func (s selection) narrowToKnown(goal *plan.Goal, earlier []manifest.Service) (known selectable) {
	if s.isEmpty() {
		return known
	}
	var chosen []string
	for i, service := range slices.Concat(goal.Services, earlier) {
		superseded := i >= len(goal.Services) && manifest.Find(goal.Services, service.ID()) != nil
		if service.IsQueueUnit() || superseded {
			continue
		}
		known.ids = append(known.ids, service.ID())
		known.groups = append(known.groups, service.Groups...)
		inGroup := slices.ContainsFunc(service.Groups, func(g string) bool { return slices.Contains(s.groups, g) })
		if inGroup || slices.Contains(s.targets, service.ID()) {
			chosen = append(chosen, service.ID())
		}
	}
	goal.Narrow(chosen)
	return known
}

// check refuses a selection that names what no host has.
func (s selection) check(hosts ...selectable) error {
	var ids, groups []string
	for _, known := range hosts {
		ids, groups = append(ids, known.ids...), append(groups, known.groups...)
	}
	for _, id := range s.targets {
		if !slices.Contains(ids, id) {
			return usage("there is no service %q", id).
				Remedy(problem.DidYouMean(id, ids, "`svcplan config` shows the services."))
		}
	}
	for _, group := range s.groups {
		if !slices.Contains(groups, group) {
			return usage("no service is in the group %q", group).
				Remedy(problem.DidYouMean(group, groups, "`svcplan config` shows each service's groups."))
		}
	}
	return nil
}
