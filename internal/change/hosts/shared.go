package hosts

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/lang"
)

// shared is something that some of the hosts have in common.
type shared[T comparable] struct {
	item  T
	hosts []string
}

// share turns the items of each host into the hosts of each item, in the order that they first come.
func share[S ~[]T, T comparable](names []string, items []S) (all []*shared[T]) {
	byItem := map[T]*shared[T]{}
	for i, name := range names {
		for _, item := range items[i] {
			s := byItem[item]
			if s == nil {
				s = &shared[T]{item: item}
				byItem[item], all = s, append(all, s)
			}
			if isRepeat := len(s.hosts) > 0 && s.hosts[len(s.hosts)-1] == name; !isRepeat {
				s.hosts = append(s.hosts, name)
			}
		}
	}
	return all
}

// Names lists up to limit hosts as a sentence does, and counts the rest.
func Names(names []string, limit int) string {
	last := len(names) - 1
	switch {
	case last < 1:
		return strings.Join(names, "")
	case last > limit:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:limit], ", "), len(names)-limit)
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

// namesInANote is how many hosts an error or a warning names.
const namesInANote = 10

// where says which of all the hosts a note is about, unless it is about all.
func where(some, all []string) string {
	if len(some) == len(all) && len(all) > 1 {
		return ""
	}
	return " (on " + Names(some, namesInANote) + ")"
}

// mergeDiagnostics says of each diagnostic which hosts have it. Where hosts have
// different words for one place, the first few stand for the rest.
func mergeDiagnostics(names []string, found []lang.Diagnostics) (merged lang.Diagnostics) {
	const mostVariants = 3
	var byPlace [][]*shared[lang.Diagnostic]
	indexOf := map[lang.Diagnostic]int{}
	for _, s := range share(names, found) {
		place := s.item
		if place.Line > 0 {
			place.Summary, place.Detail = "", ""
		}
		if _, known := indexOf[place]; !known {
			indexOf[place], byPlace = len(byPlace), append(byPlace, nil)
		}
		byPlace[indexOf[place]] = append(byPlace[indexOf[place]], s)
	}
	for _, variants := range byPlace {
		named := map[string]bool{}
		var others []string
		for i, s := range variants {
			if i < mostVariants {
				s.item.Summary += where(s.hosts, names)
				merged = append(merged, s.item)
			}
			for _, name := range s.hosts {
				if i >= mostVariants && !named[name] {
					others = append(others, name)
				}
				named[name] = true
			}
		}
		if len(others) > 0 {
			merged[len(merged)-1].Detail += " This place is also at fault on " + Names(others, namesInANote) + "."
		}
	}
	slices.SortStableFunc(merged, func(a, b lang.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return merged
}

// mergeWarnings says of each warning which hosts have it.
func mergeWarnings(names []string, warnings [][]string) (merged []string) {
	for _, s := range share(names, warnings) {
		merged = append(merged, s.item+where(s.hosts, names))
	}
	return merged
}
