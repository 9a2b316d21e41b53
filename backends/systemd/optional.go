package systemd

import (
	"context"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

var (
	_ backends.FailureReporter = (*backend)(nil)
	_ backends.EnvironReader   = (*backend)(nil)
	_ backends.Rearmer         = (*backend)(nil)
	_ backends.SoftRebooter    = (*backend)(nil)
	_ backends.StartExplainer  = (*backend)(nil)
	_ backends.StartTrier      = (*backend)(nil)
	_ backends.WakeupChecker   = (*backend)(nil)
)

// ReportsFailure is true because a daemon's unit has RestartPreventExitStatus=1.
func (*backend) ReportsFailure() bool { return true }

// Environ returns the manager's environment.
func (b *backend) Environ(ctx context.Context) ([]string, error) {
	out, err := b.systemctl(ctx, "show-environment")
	if err != nil {
		return nil, err
	}
	return strings.Split(strings.TrimSuffix(out, "\n"), "\n"), nil
}
