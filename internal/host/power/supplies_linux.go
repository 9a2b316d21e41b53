package power

import (
	"errors"
	"io/fs"
	"path"
	"strings"
)

// supply is a folder of /sys/class/power_supply.
type supply struct {
	class fs.FS
	name  string
}

// get returns "" for an attribute that the driver lacks, or cannot read just now.
func (s supply) get(attribute string) string {
	value, _ := fs.ReadFile(s.class, path.Join(s.name, attribute))
	return strings.TrimSpace(string(value))
}

// isPeripheral reports whether it powers a mouse or the like. Some of their drivers give no scope.
func (s supply) isPeripheral() bool {
	return s.get("scope") == "Device" || strings.HasPrefix(s.name, "hid")
}

func suppliedByMains(class fs.FS) (bool, error) {
	entries, err := fs.ReadDir(class, ".")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	var hasBattery, charging, discharging, unplugged bool
	for _, entry := range entries {
		s := supply{class, entry.Name()}
		switch kind := s.get("type"); {
		case s.isPeripheral(), s.get("present") == "0":
		case kind == "Battery", kind == "UPS":
			status := s.get("status")
			hasBattery = true
			charging = charging || status == "Charging"
			discharging = discharging || status == "Discharging"
		case s.get("online") == "0":
			unplugged = true
		case s.get("online") != "":
			return true, nil
		}
	}
	// Not every charger is listed, so the batteries have the last word.
	onBattery := discharging || unplugged && !charging
	return !hasBattery || !onBattery, nil
}
