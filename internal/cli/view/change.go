package view

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/machine"
)

// Change is what happens to one service.
type Change struct {
	Service  string      `json:"service"`
	Action   plan.Action `json:"action"`
	Schedule string      `json:"schedule"`
	// Daemon is "start", "stop" or "restart", if a daemon's process is affected.
	Daemon string  `json:"daemon,omitempty"`
	Fields []Field `json:"fields"`
	// Next has the first due times of a new schedule. Nothing else of a plan depends on the clock.
	Next []time.Time `json:"next,omitempty"`
	// Rotated names the secrets that get a new value.
	Rotated []string  `json:"rotated,omitempty"`
	Bundled []Bundled `json:"bundled,omitempty"`
	Edited  []Edited  `json:"edited,omitempty"`
	Files   []File    `json:"files"`

	keepsRunning bool
	// whole means that nothing is left out for brevity.
	whole bool
}

// Field is a setting that changes.
type Field struct {
	plan.Field
	// Diff compares a value of several lines by line.
	Diff string `json:"diff,omitempty"`
}

// File is what happens to one path.
type File struct {
	Path   string      `json:"path"`
	Action plan.Action `json:"action"`
	// Backup means that what is there now was not applied, and is kept.
	Backup bool   `json:"backup,omitempty"`
	Diff   string `json:"diff,omitempty"`

	isLink, isJobFile bool
	// shownDiff is the diff for people, if they get one.
	shownDiff string
	// short is the path with ~ for the home folder.
	short string
}

func newChange(c plan.Change, m *machine.Machine, whole bool, now time.Time) Change {
	v := Change{Service: c.Service, Action: c.Action, Rotated: c.Rotated, whole: whole}
	v.Fields, v.Files = []Field{}, []File{}
	when, fields := c.Describe()
	v.Schedule, v.Next = when, nextDue(c, now.In(cmp.Or(m.Config.Zone, time.UTC)))
	for _, f := range fields {
		v.Fields = append(v.Fields, newField(f, whole))
	}
	for _, f := range c.Bundled() {
		v.Bundled = append(v.Bundled, newBundled(f, whole))
	}
	for _, input := range c.Edited {
		v.Edited = append(v.Edited, Edited{input.Field, input.Path})
	}
	switch running := c.Was.State.Running; {
	case c.Start && c.Stop && running:
		v.Daemon = "restart"
	case c.Start:
		v.Daemon = "start"
	case c.Stop && running:
		v.Daemon = "stop"
	default:
		v.keepsRunning = running && c.Was.Unit.KeepAlive
	}
	for _, f := range slices.Concat(c.Files, c.Overwritten) {
		v.Files = append(v.Files, newFile(f, cmp.Or(c.After, c.Before), m.Config.Home, whole))
	}
	return v
}

// nextDue leaves out times that come so thick that they would have passed before they are read.
func nextDue(c plan.Change, now time.Time) []time.Time {
	const shown = 3
	times := c.NextDue(now, shown)
	if len(times) == shown && times[shown-1].Sub(times[0]) <= (shown-1)*time.Minute {
		return nil
	}
	return times
}

func newField(f plan.Field, whole bool) Field {
	switch {
	case f.Texts.Before == f.Texts.After:
		return Field{Field: f}
	case whole:
		return Field{f, lineDiff(f.Texts.Before, f.Texts.After, fullContext)}
	default:
		return Field{f, lineDiff(f.Texts.Before, f.Texts.After, briefContext)}
	}
}

func newFile(f plan.FileChange, owner *manifest.Service, home string, whole bool) File {
	file := File{Path: f.Path, Action: plan.Update, Backup: f.NeedsBackup(), short: f.Path}
	file.isLink = cmp.Or(f.New, f.Old).Link != ""
	file.isJobFile = owner != nil && f.Path == owner.JobFile.Path
	if rest, ok := strings.CutPrefix(f.Path, home); ok && strings.IndexAny(rest, `/\`) == 0 {
		file.short = "~" + rest
	}
	switch {
	case f.Old == nil:
		file.Action = plan.Create
	case f.New == nil:
		file.Action = plan.Delete
	}
	// Of a file that is missing, show what the configuration changes.
	from := cmp.Or(f.Old, f.Applied)
	rewritten := from != nil && f.New != nil
	wantsDiff := whole || file.Backup || rewritten
	if !wantsDiff || file.isLink {
		return file
	}
	file.Diff = unified(f.Path, from, f.New, fullContext)
	switch {
	case whole:
		file.shownDiff = file.Diff
	case file.Backup || !file.isJobFile: // the fields say all that a job file does, but for a hand edit
		file.shownDiff = unified(f.Path, from, f.New, briefContext)
	}
	return file
}

// title names the service, and explains the ids that are svcplan's own.
func (c Change) title() string {
	switch c.Service {
	case plan.ProjectFiles:
		return "svcplan's own files"
	case backends.QueueKeeper:
		return c.Service + " (picks up queued runs, and looks for trouble)"
	}
	return c.Service
}

// effect says what happens to the service, as the rest of a sentence that starts with its name.
func (c Change) effect() string {
	text := "will be " + pastTense(string(c.Action))
	switch {
	case c.Daemon == "stop":
		return "will be stopped and " + pastTense(string(c.Action))
	case c.Daemon != "":
		text += " and " + pastTense(c.Daemon)
	case c.keepsRunning:
		text += ", with no restart"
	}
	return text
}

func pastTense(verb string) string { return strings.TrimSuffix(verb, "e") + "ed" }
