package power

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

func TestSuppliedByMains(t *testing.T) {
	const (
		adapter = "AC/type=Mains AC/online="
		battery = " BAT0/type=Battery BAT0/status="
	)
	for files, want := range map[string]bool{
		"":                                      true,
		adapter + "0":                           true,
		adapter + "0" + battery + "Discharging": false,
		adapter + "0" + battery + "Unknown":     false,
		adapter + "0" + battery + "Charging":    true,
		adapter + "1" + battery + "Discharging": true,
		battery + "Discharging":                 false,
		battery + "Full":                        true,

		adapter + "0" + battery + "Unknown BAT0/present=0":               true,
		adapter + "0" + battery + "Unknown usb/type=USB usb/online=2":    true,
		battery + "Discharging BAT0/scope=Device":                        true,
		battery + "Discharging pen/online=1 pen/scope=Device":            false,
		"hid-1-battery/type=Battery hid-1-battery/status=Discharging":    true,
		"ups/type=UPS ups/status=Discharging ups/online=1 ups/present=1": false,
	} {
		class := fstest.MapFS{}
		for file := range strings.FieldsSeq(files) {
			name, value, _ := strings.Cut(file, "=")
			class[name] = &fstest.MapFile{Data: []byte(value + "\n")}
		}
		if got, err := suppliedByMains(class); got != want || err != nil {
			t.Errorf("%s: %v, %v", files, got, err)
		}
	}
}

func TestARefusedSleepLockLeavesTheIdleLock(t *testing.T) {
	dir := t.TempDir()
	const inhibit = `#!/bin/sh
		test "$1" = --what=idle || { echo Access denied >&2; exit 1; }
		touch "$0.held"; shift 4; "$@"; rm "$0.held"`
	program := filepath.Join(dir, "systemd-inhibit")
	if err := os.WriteFile(program, []byte(inhibit), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	release, err := KeepAwake(t.Context(), "a test")
	if err == nil || !strings.Contains(err.Error(), "not a desktop's: systemd-inhibit: Access denied") {
		t.Errorf("the error is %v", err)
	}
	if _, err := os.Stat(program + ".held"); err != nil {
		t.Errorf("it is not held: %v", err)
	}
	release()
	if _, err := os.Stat(program + ".held"); err == nil {
		t.Error("it is still held")
	}
}
