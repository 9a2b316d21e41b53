package compile

import (
	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/lang"
)

// bundled is what bundle() has read, for svcplan's own packages.
type bundled = bundle.Attached

// placeBundles gives a job file the paths of its bundles' copies on m.
func (p *Project) placeBundles(f *job.File, m Machine) error {
	set := bundle.SetOf(p)
	if len(set) == 0 {
		return nil
	}
	dir := statedir.State{OS: p.os(), Dir: m.StateDir}.Copies(p.Name, m.Scope == backends.System)
	placed, copies, err := bundle.Place(*f, set, p.os(), dir)
	if err != nil {
		return err
	}
	placed.Handlers, _, err = bundle.Place(f.Handlers, set, p.os(), escapeGlob(p.os(), dir))
	*f, f.Bundles = placed, copies
	return err
}

// checkBundledSettings refuses a bundle where no job file would bring it along.
func (c *compiler) checkBundledSettings(settings *lang.Value) {
	for _, key := range []string{"runner", "metrics_file"} {
		if v := settings.Get(key); bundle.IsStandIn(v.String()) {
			c.fail(v, "settings."+key+" cannot be in a bundle", "Give it a path that stays the same.")
		}
	}
}

// checkBundledSecrets warns of a secret that has become a part of the plan.
func (d *draft) checkBundledSecrets() {
	for _, secret := range d.value.Get("secrets").All() {
		if file := secret.Get("from_file"); bundle.IsStandIn(file.String()) {
			d.warn(file, "Secret "+secret.Key+" is bundled", "Saved plans hold its value, and in system scope "+
				"other users may read its copy. Use from_env, or a file that is on the machine.")
		}
	}
}
