package view

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/change/plan"
)

// section has the changes that the same hosts get.
type section struct {
	hosts   []string
	changes []Change
}

// sections shows each change once. Those for the most hosts come first.
func (v *Hosts) sections() []section {
	var sections []section
	indexOf := map[string]int{}
	for _, shared := range v.sharedChanges() {
		key := strings.Join(shared.hosts, " ")
		if _, known := indexOf[key]; !known {
			indexOf[key], sections = len(sections), append(sections, section{hosts: shared.hosts})
		}
		s := &sections[indexOf[key]]
		s.changes = append(s.changes, shared.changes...)
	}
	slices.SortStableFunc(sections, func(a, b section) int { return cmp.Compare(len(b.hosts), len(a.hosts)) })
	return sections
}

// A wording is a way to put a host's change. Each has less of the host in it than the one before.
type wording int

const (
	literal wording = iota
	withoutHome
	withoutName
	// withoutRest leaves out the words around those that change, among which may be the host's variables.
	withoutRest
	wordings
)

// sharedChanges returns a section for each change, in the wording that the most hosts share.
func (v *Hosts) sharedChanges() (all []*section) {
	type key [sha256.Size]byte
	var keys [][wordings]key
	counts := [wordings]map[key]int{{}, {}, {}, {}}
	for _, h := range v.Hosts {
		for _, c := range h.Changes {
			var own [wordings]key
			for w := range wordings {
				own[w] = sha256.Sum256(h.reword(c, w).identity())
				counts[w][own[w]]++
			}
			keys = append(keys, own)
		}
	}

	byKey := map[key]*section{}
	for _, h := range v.Hosts {
		for _, c := range h.Changes {
			own, best := keys[0], literal
			keys = keys[1:]
			for w := range wordings {
				if counts[w][own[w]] > counts[best][own[best]] {
					best = w
				}
			}
			if byKey[own[best]] == nil {
				byKey[own[best]] = &section{changes: []Change{h.reword(c, best)}}
				all = append(all, byKey[own[best]])
			}
			byKey[own[best]].hosts = append(byKey[own[best]].hosts, h.Name)
		}
	}
	return all
}

// reword returns c in a wording.
func (h HostPlan) reword(c Change, w wording) Change {
	quoted := strconv.Quote(h.home)
	put := func(text string) string {
		if w >= withoutHome && len(h.home) > 1 {
			text = replaceWord(replaceWord(text, h.home, "~"), quoted[1:len(quoted)-1], "~")
		}
		if w >= withoutName {
			text = replaceWord(text, h.Name, "${host.name}")
		}
		return text
	}
	c.Fields = slices.Clone(c.Fields)
	for i := range c.Fields {
		f := &c.Fields[i]
		f.Before, f.After, f.Diff = put(f.Before), put(f.After), put(f.Diff)
		if w >= withoutRest && f.Before != "" && f.After != "" {
			f.Before, f.After = withoutSharedEnds(f.Before, f.After, 0)
		}
	}
	c.Files = slices.Clone(c.Files)
	for i := range c.Files {
		f := &c.Files[i]
		f.Path, f.short, f.shownDiff = put(f.Path), put(f.short), put(f.shownDiff)
	}
	return c
}

// replaceWord replaces old where it is no part of a longer word.
func replaceWord(text, old, replacement string) string {
	if !strings.Contains(text, old) {
		return text
	}
	inWord := func(i int) bool {
		return 0 <= i && i < len(text) && strings.IndexByte(wordCharacters, text[i]) >= 0
	}
	var out strings.Builder
	for i := 0; i < len(text); {
		if strings.HasPrefix(text[i:], old) && !inWord(i-1) && !inWord(i+len(old)) {
			out.WriteString(replacement)
			i += len(old)
		} else {
			out.WriteByte(text[i])
			i++
		}
	}
	return out.String()
}

const wordCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

// identity is the same for changes that read alike.
func (c Change) identity() []byte {
	text := fmt.Appendf(nil, "%s\x00%s", c.Service, c.effect())
	add := func(parts ...string) {
		for _, part := range parts {
			text = append(append(text, 0), part...)
		}
	}
	if c.Action != plan.Update { // of which the fields say all
		add(c.Schedule)
	}
	for _, f := range c.Fields {
		if f.Diff != "" {
			add(f.Name, f.Diff)
		} else {
			add(f.Name, f.Before, f.After)
		}
	}
	for _, f := range c.Bundled {
		add(f.Path, string(f.Action), f.Note, f.Diff)
	}
	for _, f := range c.Files {
		add(f.short, string(f.Action), f.shownDiff)
	}
	return text
}
