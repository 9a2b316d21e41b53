package queue

import (
	"encoding/json"
	"strings"

	"github.com/svcplan/svcplan/internal/job"
)

// Listener is a service, with the indexes of some of its notify targets. Nil stands for all.
type Listener struct {
	File    *job.File
	Targets []int
}

// Listeners returns each notify target of the enabled services once, for what concerns them all.
func Listeners(files []*job.File) (listeners []Listener) {
	seen := map[string]bool{}
	for _, f := range files {
		if !f.Service.Enabled {
			continue
		}
		l := Listener{File: f}
		for i, target := range f.Service.Notify {
			if identity := ChannelIdentity(f, target); !seen[identity] {
				seen[identity], l.Targets = true, append(l.Targets, i)
			}
		}
		if len(l.Targets) > 0 {
			listeners = append(listeners, l)
		}
	}
	return listeners
}

// ChannelIdentity is the same for channels that are written alike, and get the names in them alike.
func ChannelIdentity(f *job.File, definition any) string {
	written, _ := json.Marshal(definition) // it came from JSON
	named := map[string]any{}
	for name, value := range f.Service.Env {
		if strings.Contains(string(written), name) {
			named[name] = value
		}
	}
	for name, secret := range f.Service.Secrets {
		if strings.Contains(string(written), name) {
			named[name] = []any{f.Project, secret} // each project has captured its own
		}
	}
	values, _ := json.Marshal(named)
	return string(written) + " " + string(values)
}
