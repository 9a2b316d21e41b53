// Package trial is for the backends whose trial of a start depends on nothing but its command.
// Start with [EachCommand].
package trial

import (
	"context"
	"crypto/rand"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
)

// Project names the project of a trial's own unit. No configuration can use the name.
const Project = "_trial"

// Patience is how long a scheduler is given to start a command, and that to end.
const Patience = time.Minute

// NewRef names the unit of one trial.
func NewRef() backends.Ref {
	return backends.Ref{Project: Project, Service: strings.ToLower(rand.Text()[:10])}
}

// EachCommand tries each distinct command once, and returns the failure of each unit that has one.
func EachCommand(
	ctx context.Context, trials []backends.Trial,
	try func(ctx context.Context, command []string) (backends.StartFailure, error),
) (map[backends.Ref]backends.StartFailure, error) {
	outcomes, failures := map[string]backends.StartFailure{}, map[backends.Ref]backends.StartFailure{}
	for _, trial := range trials {
		key := strings.Join(trial.Command, "\x00")
		if _, tried := outcomes[key]; !tried {
			outcome, err := try(ctx, trial.Command)
			if err != nil {
				return nil, err
			}
			outcomes[key] = outcome
		}
		if outcomes[key].Reason != "" {
			failures[trial.Unit.Ref] = outcomes[key]
		}
	}
	return failures, nil
}
