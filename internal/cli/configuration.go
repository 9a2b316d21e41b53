package cli

import "github.com/svcplan/svcplan/internal/problem"

// identify returns the name and the scope that the configuration states.
func (a *app) identify() (project, scope string, err error) {
	return "", "", problem.New(problem.Usage, "no configuration")
}
