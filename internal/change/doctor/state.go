package doctor

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/private"
	"github.com/svcplan/svcplan/internal/host/selfcopy"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Trust checks that, in system scope, nobody but the administrator can change
// the state folder or the programs. Whoever could would run anything as root.
func Trust(m *machine.Machine, programs ...string) backends.Finding {
	const name = "trust"
	if m.Config.Scope == backends.System && m.Live() {
		for _, path := range append([]string{m.Disk().Dir, m.Disk().Projects()}, programs...) {
			if why := private.Exposed(path); why != "" {
				return fail(name, "system jobs would depend on "+path+", but "+why,
					"Give it to root and take away others' write access (`chown root` and `chmod go-w`), "+
						"or choose another place.")
			}
		}
	}
	return pass(name, "only the administrator can change the state folder and the runner")
}

// Confined checks that dir, with its links followed, lies under root.
func Confined(root, dir string) backends.Finding {
	const name = "root"
	top, _ := filepath.EvalSymlinks(nearestExisting(root))
	target, err := filepath.EvalSymlinks(nearestExisting(dir))
	if rel, _ := filepath.Rel(top, target); err != nil || !filepath.IsLocal(rel) {
		return fail(name, "a link leads "+dir+" out of the tree at "+root,
			"Make the link relative, so that it means the same here and on the machine.")
	}
	return pass(name, "%s is under %s", dir, root)
}

func nearestExisting(path string) string {
	for !atomicfile.Exists(path) && filepath.Dir(path) != path {
		path = filepath.Dir(path)
	}
	return path
}

func checkStateFolder(m *machine.Machine, fix bool) backends.Finding {
	const name = "state-folder"
	dir := m.Disk().Dir
	restricted, err := private.IsRestricted(dir)
	switch {
	case atomicfile.IsMissing(err):
		return pass(name, "%s will be made by the first apply", dir)
	case err != nil:
		return failure(name, err)
	case !restricted && fix:
		if err := private.Restrict(dir); err != nil {
			return failure(name, err)
		}
		return backends.Finding{Name: name, Status: Fixed, Message: dir + " is private again"}
	case !restricted:
		return warn(name, dir+" is open to other users", "Run `svcplan doctor --fix`.")
	}
	probe := filepath.Join(dir, ".probe."+atomicfile.NewID())
	defer os.Remove(probe)
	if err := os.WriteFile(probe, []byte("Is there room?\n"), 0o600); err != nil {
		return fail(name, "runs cannot be recorded: "+err.Error(),
			"Free some space, or give the folder back to its owner.")
	}
	return pass(name, "%s is private and writable", dir)
}

func checkStore(m *machine.Machine) backends.Finding {
	if err := store.Check(m.Disk().RunsDB()); err != nil {
		return failure("store", err)
	}
	return pass("store", "the record of runs is sound")
}

func checkRunners(m *machine.Machine, services []manifest.Service) backends.Finding {
	const name = "runner"
	for _, runner := range plan.Runners(services) {
		fault := selfcopy.Fault(m.OnDisk(runner), runner == m.Runner)
		if fault == "" || !m.RunsThisBinary() {
			continue
		}
		f := fail(name, runner+": "+fault, "Run `svcplan doctor --fix`.")
		if runner != m.Runner {
			f.Action = "Install svcplan there, or change settings.runner and apply."
		}
		return f
	}
	return pass(name, "every unit finds the runner that it starts")
}

func checkCaptured(m *machine.Machine, services []manifest.Service) backends.Finding {
	const name = "secrets"
	for _, s := range services {
		for _, secret := range s.SecretNames() {
			subject := fmt.Sprintf("secret %s of %s", secret, s.Unit.Ref)
			path := m.Disk().Project(s.Unit.Project).Secret(s.ID(), secret)
			restricted, err := private.IsRestricted(path)
			if err != nil {
				return fail(name, subject+" is missing", "Set "+s.Captures[secret]+" and run `svcplan drift --fix`.")
			}
			if !restricted {
				return warn(name, subject+" is open to other users", "Run `svcplan doctor --fix`.")
			}
		}
	}
	return pass(name, "every captured secret is present and private")
}
