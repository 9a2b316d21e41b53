package hosts

import (
	"testing"
	"testing/fstest"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/machine"
)

func TestAListedHostOwesNothingToThisMachine(t *testing.T) {
	t.Setenv("SVCPLAN_SCOPE", "")
	t.Setenv("SVCPLAN_STATE_DIR", t.TempDir())
	c := compile.Parse(compile.Input{Layers: []string{"a.hcl"}, Dir: ".", FS: fstest.MapFS{"a.hcl": {Data: []byte(`
hosts = {
  admin = { user = "root" }
  mac   = { os = "darwin", user = "ada" }
  open  = {}
  pg    = { user = "pg", home = "/srv/pg" }
}
service "s" {
  command = "true"
  user    = host.name == "open" ? "backup" : null
}`)}}})
	flags := machine.Options{Backend: "systemd", Facts: map[string]string{"home": "/home/given"}}
	for name, want := range map[string]struct {
		scope backends.Scope
		state string
	}{
		"admin": {backends.System, "/var/lib/svcplan"},
		"mac":   {backends.User, "/Users/ada/Library/Application Support/svcplan"},
		"open":  {backends.System, "/var/lib/svcplan"},
		"pg":    {backends.User, "/srv/pg/.local/state/svcplan"},
	} {
		block, _ := c.Hosts().Find(name)
		w, err := Want(c, flags.Listed(machine.Facts(block.Host)))
		if err != nil {
			t.Fatal(err)
		}
		got := w.Machine.Config
		if got.Scope != want.scope || got.StateDir != want.state || got.Zone.String() != "UTC" {
			t.Errorf("%s has %s scope, state in %s, and the zone %s", name, got.Scope, got.StateDir, got.Zone)
		}
	}
}
