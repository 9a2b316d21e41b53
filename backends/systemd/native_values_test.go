package systemd_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// systemdDirectives returns each SECTION.NAME that this machine's systemd takes.
func systemdDirectives(t *testing.T) (names []string) {
	out, err := exec.Command("/lib/systemd/systemd", "--dump-configuration-items").Output()
	if err != nil {
		t.Skip(err)
	}
	var section string
	for line := range strings.Lines(string(out)) {
		name, _, isDirective := strings.Cut(line, "=")
		if !isDirective {
			section = strings.ToLower(strings.Trim(line, "[]\n"))
		} else if slices.Contains([]string{"unit", "service", "timer"}, section) {
			names = append(names, section+"."+name)
		}
	}
	return names
}

func TestEveryDirectiveOfSystemdIsKnown(t *testing.T) {
	names := systemdDirectives(t)
	if len(names) < 300 {
		t.Fatalf("systemd lists only %q", names)
	}
	for _, name := range names {
		if _, warnings, _ := renderNative("", name+"="); strings.Contains(warnings, "is unknown") {
			t.Error(warnings)
		}
	}
}

var sampleValues = []string{
	"banana", "yes", "Off", "0", "7", "+5", "-5", "0x10", "0750", "0888", "1.5", "infinity", "idle", "read-only",
	"5min 20s", "1h30m", "2 weeks", "5 MINUTES", "512M", "512m", "1.5G", "1G 512M", "1GB", "50%", "12.5%",
	"1024:4096", "1K:infinity", "0-3,6", "SIGINT", "INT", "SIGRTMIN+3", "sigint", "/srv", `/srv "/a b"`, "!/srv",
	"a.target b.service", "@system-service", "~@nothing", "AF_UNIX AF_INET", "~user net", "/dev/null 5M", "restart",
}

func warnsOfValue(setting string) bool {
	_, warnings, _ := renderNative("", setting)
	return strings.Contains(warnings, "will not apply")
}

// isComparable reports whether both svcplan and systemd-analyze judge each value of a directive.
func isComparable(name string) bool {
	_, key, _ := strings.Cut(name, ".")
	exceptions := []string{
		"RootDirectory", "RootImage", "RootVerity", // systemd reads no further than a bad value
		"CapabilityBoundingSet", "AmbientCapabilities", "SecureBits", // it drops a bad value in silence
		"RequiresOverridable", "RequisiteOverridable", // it complains of any value
		"SystemCallFilter", "SystemCallLog", // only it knows each system call
		"ConfigurationDirectory", // whether a colon may follow depends on the version
	}
	isChecked := warnsOfValue(name+"=?") || warnsOfValue(name+"=/")
	return isChecked && !slices.Contains(exceptions, key)
}

func TestValuesAreJudgedAsSystemdDoes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	args := []string{"verify", "--man=no"}
	settings := map[string]string{} // by FILE:LINE
	for i, name := range systemdDirectives(t) {
		if !isComparable(name) {
			continue
		}
		section, key, _ := strings.Cut(name, ".")
		file := fmt.Sprintf("d%d.service", i)
		if section == "timer" {
			file = fmt.Sprintf("d%d.timer", i)
		}
		lines := []string{"[" + strings.ToUpper(section[:1]) + section[1:] + "]"}
		for _, value := range sampleValues {
			lines = append(lines, key+"="+value)
			settings[fmt.Sprintf("%s:%d", file, len(lines))] = name + "=" + value
		}
		if err := os.WriteFile(filepath.Join(dir, file), []byte(strings.Join(lines, "\n")), 0o644); err != nil {
			t.Fatal(err)
		}
		args = append(args, filepath.Join(dir, file))
	}
	if len(settings) == 0 {
		t.Fatal("no value is checked")
	}

	out, _ := exec.Command("systemd-analyze", args...).CombinedOutput() // it fails, as no unit is whole
	refused := map[string]bool{}
	for _, match := range regexp.MustCompile(`/(d\d+\.\w+:\d+): `).FindAllStringSubmatch(string(out), -1) {
		refused[match[1]] = true
	}
	for place, setting := range settings {
		if warned := warnsOfValue(setting); warned != refused[place] {
			t.Errorf("%s: systemd refuses it: %t; svcplan warns: %t", setting, refused[place], warned)
		}
	}
}
