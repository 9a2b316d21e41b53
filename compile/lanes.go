package compile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/schema"
)

// checkLanes warns of lanes whose places all go to daemons, which never give them back.
func (c *compiler) checkLanes() {
	members := map[string][]*schema.Service{}
	byID := map[string]*schema.Service{}
	for i := range c.project.Services {
		s := &c.project.Services[i]
		byID[s.ID] = s
		if s.Enabled && s.Concurrency.Lane != "" {
			members[s.Concurrency.Lane] = append(members[s.Concurrency.Lane], s)
		}
	}
	for _, lane := range slices.Sorted(maps.Keys(members)) {
		c.checkLane(lane, members[lane], byID)
	}
}

func (c *compiler) checkLane(lane string, members []*schema.Service, byID map[string]*schema.Service) {
	var daemons, jobs []string
	for _, s := range members {
		if s.Continuous() {
			daemons = append(daemons, s.ID)
		}
	}
	places := c.project.lanes[lane].MaxConcurrent
	if places < 1 || len(daemons) < places {
		return
	}
	runsFirst := prerequisites(daemons, byID)
	for _, s := range members {
		onlyPrepares := runsFirst[s.ID] && len(s.Schedule) == 0
		if !s.Continuous() && !onlyPrepares {
			jobs = append(jobs, s.ID)
		}
	}

	var starved, detail string
	needed := len(daemons)
	switch {
	case len(jobs) > 0:
		starved, detail = jobs[0], someOf(jobs)+" can never run"
		needed++
	case len(daemons) > places:
		starved, detail = daemons[places], "they cannot all run"
	default:
		return
	}
	v, _ := descend(c.project.values[starved], []string{"concurrency", "lane"})
	const format = "A daemon keeps its place for as long as it runs. With %s in the lane, %s. " +
		"Raise max_concurrent to %d, or take a daemon out of the lane."
	c.warn(v, fmt.Sprintf("Daemons fill lane %q", lane), fmt.Sprintf(format, someOf(daemons), detail, needed))
}

// prerequisites returns all that the services start before they take a place themselves.
func prerequisites(ids []string, byID map[string]*schema.Service) map[string]bool {
	found := map[string]bool{}
	for pending := slices.Clone(ids); len(pending) > 0; pending = pending[1:] {
		s := byID[pending[0]]
		for _, id := range slices.Concat(s.Requires, s.Wants) {
			if !found[id] && byID[id] != nil {
				found[id] = true
				pending = append(pending, id)
			}
		}
	}
	return found
}

func someOf(ids []string) string {
	const shown = 5
	if len(ids) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(ids[:shown], ", "), len(ids)-shown)
	}
	return strings.Join(ids, ", ")
}
