package systemd

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
)

// keepOneshotsAlive gives each removed oneshot that is running a stand-in for its file, which
// removes itself when the run ends. Without a file, the manager would forget that the unit is a
// oneshot, and kill it at the default start timeout. The first release made every job one.
func (b *backend) keepOneshotsAlive(ctx context.Context, targets []backends.Target) error {
	oneshots := map[backends.Ref][]byte{}
	var refs []backends.Ref
	for _, target := range targets {
		file, _ := definition(target.Unit, serviceExt)
		if target.State.Loaded {
			_ = os.Remove(b.onDisk(b.standIn(target.Unit.Ref))) // it would hide the real file
		} else if bytes.Contains(file.Content, []byte("\nType=oneshot\n")) {
			oneshots[target.Unit.Ref], refs = file.Content, append(refs, target.Unit.Ref)
		}
	}
	if len(refs) == 0 {
		return nil
	}
	held, err := b.listUnits(ctx, refs)
	if err != nil {
		return err
	}
	for _, ref := range refs {
		if !held[label.Of(ref)+serviceExt].live() {
			continue
		}
		name := b.standIn(ref)
		remove := commandLine([]string{"rm", "-f", name})
		const added = "[Unit]\nCollectMode=inactive-or-failed\n[Service]\nExecStopPost=-+"
		content := fmt.Sprintf("%s\n%s%s\n", oneshots[ref], added, remove)
		if err := os.MkdirAll(b.onDisk(path.Dir(name)), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(b.onDisk(name), []byte(content), 0o644); err != nil {
			return err
		}
	}
	return nil
}

// standIn is among the transient units, where it is no drift and outlasts no boot.
func (b *backend) standIn(ref backends.Ref) string {
	return path.Join(path.Dir(b.runtimeDir()), "transient", label.Of(ref)+serviceExt)
}
