package systemd

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/await"
)

// RetryStarts implements [backends.StartTrier].
func (b *backend) RetryStarts(ctx context.Context, units []backends.Unit) error {
	const patience = 10 * time.Second
	refs := make([]backends.Ref, len(units))
	for i, unit := range units {
		refs[i] = unit.Ref
	}
	names := unitNames(refs, serviceExt)
	b.forgetFailures(ctx, names)
	refusal := b.Kick(ctx, refs...) // it goes on to the others
	_, err := await.Until(ctx, patience, func() (bool, error) {
		held, err := b.show(ctx, names, "Job,SubState")
		underWay := func(name string) bool { return held[name]["Job"] != "" && held[name]["SubState"] != "start" }
		return !slices.ContainsFunc(names, underWay), err
	})
	return cmp.Or(refusal, err)
}

// forgetFailures lifts the start limits of the services, and of what their starts will start:
// the tries that failed may have used those up. It ignores the refusal of a unit that is not in memory.
func (b *backend) forgetFailures(ctx context.Context, names []string) {
	services, _ := b.show(ctx, names, "Requires,BindsTo")
	var required []string
	for _, name := range names {
		required = append(required, requirements(services[name])...)
	}
	slices.Sort(required)
	_, _ = b.batch(ctx, slices.Concat(names, slices.Compact(required)), "reset-failed", "--")
}
