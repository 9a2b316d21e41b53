package view

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

const none = "-"

// roughly gives a length of time in its largest unit: "45s", "2h".
func roughly(d time.Duration) string {
	switch d = d.Abs(); {
	case d < 90*time.Second:
		return fmt.Sprintf("%.0fs", d.Seconds())
	case d < 90*time.Minute:
		return fmt.Sprintf("%.0fm", d.Minutes())
	case d < 48*time.Hour:
		return fmt.Sprintf("%.0fh", d.Hours())
	}
	return fmt.Sprintf("%.0fd", d.Hours()/24)
}

// relative gives a time as "3m ago" or "in 2h".
func relative(t *time.Time, now time.Time) string {
	switch {
	case t == nil:
		return none
	case t.After(now):
		return "in " + roughly(max(t.Sub(now), time.Second))
	case now.Sub(*t) < time.Second:
		return "just now"
	}
	return roughly(now.Sub(*t)) + " ago"
}

func stamp(t time.Time) string { return t.Local().Format("Jan _2 15:04:05") }

// took gives how long a run lasted.
func took(seconds float64) string {
	switch whole := int(math.Round(seconds)); {
	case seconds == 0:
		return none
	case seconds < 0.9995:
		return fmt.Sprintf("%.0fms", max(seconds*1000, 1))
	case seconds < 59.95:
		return fmt.Sprintf("%.1fs", seconds)
	case whole < 3600:
		return fmt.Sprintf("%dm%02ds", whole/60, whole%60)
	default:
		return fmt.Sprintf("%dh%02dm", whole/3600, whole%3600/60)
	}
}

func exitCode(code *int) string {
	if code == nil {
		return none
	}
	return strconv.Itoa(*code)
}

// outcomeMark is an outcome as one character, so that outcomes differ even without colour.
func outcomeMark(outcome store.Outcome) Span {
	switch outcome {
	case store.Success:
		return Green.Of("✓")
	case store.Degraded:
		return Yellow.Of("~")
	case store.Failed:
		return Red.Of("✗")
	}
	return Dim.Of("·")
}

func outcomeLabel(outcome store.Outcome) Span { return outcomeMark(outcome).Style.Of(string(outcome)) }

// namer returns how to name each of refs: by its id, or in full if there are several projects.
func namer(refs []backends.Ref) func(backends.Ref) string {
	if slices.ContainsFunc(refs, func(ref backends.Ref) bool { return ref.Project != refs[0].Project }) {
		return backends.Ref.String
	}
	return func(ref backends.Ref) string { return ref.Service }
}

func refsOf[T any](items []T, ref func(T) backends.Ref) []backends.Ref {
	refs := make([]backends.Ref, len(items))
	for i, item := range items {
		refs[i] = ref(item)
	}
	return refs
}
