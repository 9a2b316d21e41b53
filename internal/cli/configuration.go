package cli

import (
	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/change/hosts"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// input is the configuration that the flags name.
func (a *app) input() (compile.Input, error) {
	vars, err := pairs("--var", a.vars)
	if err != nil {
		return compile.Input{}, err
	}
	facts, err := a.target.Host("")
	return compile.Input{
		Layers: a.files, Vars: vars, VarFiles: a.varFiles, Environ: machine.Environ(),
		Host: lang.Host(facts), Project: a.project,
	}, err
}

// load compiles the configuration and prints its warnings.
func (a *app) load() (*compile.Project, error) {
	project, err := a.loadQuietly()
	if err == nil {
		a.report(project.Warnings)
	}
	return project, err
}

func (a *app) loadQuietly() (*compile.Project, error) {
	in, err := a.input()
	if err != nil {
		return nil, err
	}
	c := compile.Parse(in)
	a.target = hosts.Target(c, a.target, a.isReview)
	return hosts.Load(c, a.target)
}

// review is [app.load] for a command that needs no machine, and so may be about another.
func (a *app) review() (*compile.Project, error) {
	a.isReview = true
	return a.load()
}

// identify returns the name and the scope that the configuration states.
func (a *app) identify() (project, scope string, err error) {
	p, err := a.loadQuietly()
	if err != nil {
		return "", "", err
	}
	return p.Name, p.Settings.Scope, nil
}

// selectServices returns the one service that args names, or else all of them.
func selectServices(p *compile.Project, args []string) ([]schema.Service, error) {
	if len(args) == 0 {
		return p.Services, nil
	}
	var ids []string
	for i, s := range p.Services {
		if s.ID == args[0] || p.Name+"/"+s.ID == args[0] {
			return p.Services[i : i+1], nil
		}
		ids = append(ids, s.ID)
	}
	return nil, usage("the configuration has no service %q", args[0]).
		Remedy(problem.DidYouMean(args[0], ids, "`svcplan graph` lists those that it has."))
}

// fromConfigured offers the names that each service of the configuration yields.
func (a *app) fromConfigured(names func(schema.Service) []string) cobra.CompletionFunc {
	return offer(func() (all []string) {
		if p, err := a.loadQuietly(); err == nil {
			for _, s := range p.Services {
				all = append(all, names(s)...)
			}
		}
		return all
	})
}

// configuredIDs completes the ids of the configuration's services.
func (a *app) configuredIDs() cobra.CompletionFunc {
	return a.fromConfigured(func(s schema.Service) []string { return []string{s.ID} })
}

// configuredGroups completes the groups of the configuration's services.
func (a *app) configuredGroups() cobra.CompletionFunc {
	return a.fromConfigured(func(s schema.Service) []string { return s.Groups })
}
