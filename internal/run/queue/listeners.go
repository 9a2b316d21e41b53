package queue

import (
	"reflect"
	"slices"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// Listener is a service, with the indexes of some of its notify targets. Nil stands for all.
type Listener struct {
	File    *job.File
	Targets []int
}

// Listeners returns each notify target of the enabled services once, for what concerns them all.
func Listeners(files []*job.File) (listeners []Listener) {
	var seen []schema.Notify
	for _, f := range files {
		if !f.Service.Enabled {
			continue
		}
		l := Listener{File: f}
		for i, target := range f.Service.Notify {
			if !slices.ContainsFunc(seen, func(other schema.Notify) bool { return reflect.DeepEqual(other, target) }) {
				seen, l.Targets = append(seen, target), append(l.Targets, i)
			}
		}
		if len(l.Targets) > 0 {
			listeners = append(listeners, l)
		}
	}
	return listeners
}
