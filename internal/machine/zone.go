package machine

import (
	"os"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/hostzone"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schedule"
)

// ZoneFact names the time zone of another machine. A configuration cannot read it.
const ZoneFact = "zone"

// ZoneIsSet reports whether a fact names the zone.
func (o Options) ZoneIsSet() bool {
	_, set := o.Facts[ZoneFact]
	return set
}

// Zone returns the zone that the machine's scheduler follows.
func (o Options) Zone() (*time.Location, error) {
	if o.ZoneIsSet() {
		return schedule.LoadZone(o.Facts[ZoneFact])
	}
	if o.listed {
		return time.UTC, nil
	}
	return hostzone.Current(), nil
}

// checkZoneIsOwn refuses a made-up zone for the running scheduler, whose wake-ups would then miss due times.
func (o Options) checkZoneIsOwn(m *Machine) error {
	if !m.Live() || !o.ZoneIsSet() {
		return nil
	}
	return problem.New(problem.Usage, "--host zone describes another machine, and this command is about this one").
		Remedy("Leave it out. To run a job by another zone's clock, give its schedule a timezone.")
}

// zoneDatabase returns [backends.Config.HasZone]. It is nil where the machine's database cannot be seen.
func (m *Machine) zoneDatabase() func(name string) bool {
	const usual, onNixOS = "/usr/share/zoneinfo/", "/etc/zoneinfo/"
	if !m.Live() && (m.Remote() || !atomicfile.Exists(m.OnDisk(usual))) {
		return nil
	}
	return func(name string) bool {
		return slices.ContainsFunc([]string{usual, onNixOS}, func(dir string) bool {
			_, err := os.Stat(m.OnDisk(dir + name))
			return err == nil
		})
	}
}
