package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/internal/host/hostzone"
	"github.com/svcplan/svcplan/internal/schedule"
)

// warnOfTZ tells a caller who may mean TZ to describe another machine that it does not.
func (a *app) warnOfTZ() {
	name := os.Getenv("TZ")
	if name == "" || a.target.ZoneIsSet() || a.warnedOfTZ {
		return
	}
	zone, err := schedule.LoadZone(name)
	if err != nil || sameClocks(zone, hostzone.Current()) {
		return
	}
	a.warnedOfTZ = true
	const format = "Schedules follow this machine's time zone, and not TZ. " +
		"For a machine in %s, pass `--host zone=%[1]s`."
	a.warn(fmt.Sprintf(format, name))
}

// sameClocks reports whether two zones agree in each month of the coming year.
func sameClocks(a, b *time.Location) bool {
	for month := range 12 {
		at := time.Now().AddDate(0, month, 0)
		_, inA := at.In(a).Zone()
		_, inB := at.In(b).Zone()
		if inA != inB {
			return false
		}
	}
	return true
}
