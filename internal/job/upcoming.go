package job

import (
	"cmp"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// Due is a time at which a service is due.
type Due struct {
	Service string    `json:"service,omitempty"`
	Time    time.Time `json:"time"`
}

// Upcoming returns the first n due times of the enabled services, in order.
// Schedules that name no zone use the zone of after.
func Upcoming(services []schema.Service, after time.Time, n int) ([]Due, error) {
	type cursor struct {
		Due
		times schedule.Times
	}
	compare := func(a, b cursor) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Service, b.Service)) }

	var queue []cursor
	for _, service := range services {
		for _, s := range service.Schedule {
			times, err := Times(s, after.Location())
			if err != nil {
				return nil, err
			}
			if times != nil && service.Enabled {
				queue = append(queue, cursor{Due{service.ID, times.Next(after)}, times})
			}
		}
	}
	slices.SortStableFunc(queue, compare)

	var due []Due
	for len(queue) > 0 && len(due) < n {
		c := queue[0]
		queue = queue[1:]
		if c.Time.IsZero() {
			continue
		}
		isDuplicate := len(due) > 0 && compare(cursor{Due: due[len(due)-1]}, c) == 0
		if !isDuplicate {
			due = append(due, c.Due)
		}
		c.Time = c.times.Next(c.Time)
		at, _ := slices.BinarySearchFunc(queue, c, compare)
		queue = slices.Insert(queue, at, c)
	}
	return due, nil
}
