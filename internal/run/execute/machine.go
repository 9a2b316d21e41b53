package execute

import (
	"context"
	"fmt"

	"github.com/svcplan/svcplan/internal/host/network"
	"github.com/svcplan/svcplan/internal/host/power"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/schema"
)

// checkMachine checks the conditions that are the same for every job. The error is that of one which gave no answer.
func checkMachine(ctx context.Context, c *schema.Condition) (*policy.Refusal, error) {
	if c.ACPower {
		if onMains, err := power.OnMains(ctx); err != nil {
			return nil, fmt.Errorf("its condition cannot be checked: ac_power: %w", err)
		} else if !onMains {
			return policy.Refuse(policy.Condition, "ac_power: the machine is on battery"), nil
		}
	}
	if c.Online {
		if online, err := network.Online(); err != nil {
			return nil, fmt.Errorf("its condition cannot be checked: online: %w", err)
		} else if !online {
			return policy.Refuse(policy.Condition, "online: the machine has no usable default route"), nil
		}
	}
	for _, address := range c.Reachable {
		if err := network.Reach(ctx, address); err != nil {
			return policy.Refuse(policy.Condition, "reachable: %s: %v", address, err), nil
		}
	}
	return nil, nil
}

// keepAwake holds off idle sleep, if the service asks for that. Where it cannot, the job runs all the same.
func (e *Env) keepAwake(ctx context.Context, in Invocation) (release func()) {
	if !e.svc.KeepAwake {
		return func() {}
	}
	release, err := power.KeepAwake(ctx, e.file.Ref().String()+" is running")
	if err != nil && ctx.Err() == nil {
		logs.NewStream(in.Log, in.Run.ID.String(), e.masks).Notef("keep_awake: the machine may sleep: %v", err)
	}
	return release
}
