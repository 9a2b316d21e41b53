package systemd

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/backends"
)

// setting is one line of a job's native settings.
type setting struct{ section, name, value string }

// verifyNative asks this machine's own systemd about the values that Render has let pass.
func (b *backend) verifyNative(ctx context.Context, m manager, jobs []backends.Job) (findings []backends.Finding) {
	users := map[setting][]backends.Job{}
	var settings []setting
	for _, job := range jobs {
		for _, s := range unchallenged(job, m) {
			if users[s] == nil {
				settings = append(settings, s)
			}
			users[s] = append(users[s], job)
		}
	}
	complaints := b.complaints(ctx, settings)
	for i, s := range settings {
		if complaint := complaints[i]; complaint != "" {
			const format = "systemd.%s.%s of %s is not taken as written: %s"
			ids := idsOf(users[s], func(backends.Job) bool { return true })
			findings = append(findings, backends.Finding{
				Name:    "native-settings",
				Status:  backends.Warn,
				Message: fmt.Sprintf(format, s.section, s.name, ids, complaint),
				Action:  "`man systemd.directives` says where its values are described.",
			})
		}
	}
	return findings
}

// unchallenged lists the job's settings whose names and values have drawn no other warning.
func unchallenged(job backends.Job, m manager) (settings []setting) {
	for _, section := range sectionsOf(job) {
		for _, name := range slices.Sorted(maps.Keys(section.directives)) {
			kind, known := knownDirectives()[section.name][name]
			if !known || m.version < firstVersion(name) {
				continue
			}
			for _, value := range section.directives[name] {
				// What a specifier stands for depends on the unit.
				if value = strings.TrimSpace(value); kind.accepts(value) && !hasSpecifier(value) {
					settings = append(settings, setting{section.name, name, value})
				}
			}
		}
	}
	return settings
}

// complaints returns what systemd-analyze says of each setting, by index. Without that program there are none.
func (b *backend) complaints(ctx context.Context, settings []setting) map[int]string {
	if len(settings) == 0 {
		return nil
	}
	dir, err := os.MkdirTemp("", "svcplan-verify-")
	if err != nil {
		return nil
	}
	defer os.RemoveAll(dir)
	argv := []string{"systemd-analyze", "verify", "--man=no"}
	for i, s := range settings {
		ext, section := serviceExt, strings.ToUpper(s.section[:1])+s.section[1:]
		if s.section == timerSection {
			ext = timerExt
		}
		// Each has a file, since some bad values end the reading. None is a whole unit, so the program fails.
		path := filepath.Join(dir, "setting-"+strconv.Itoa(i)+ext)
		if os.WriteFile(path, fmt.Appendf(nil, "[%s]\n%s=%s\n", section, s.name, s.value), 0o644) != nil {
			return nil
		}
		argv = append(argv, path)
	}
	_, err = b.Exec(ctx, argv...)
	refusal, ran := errors.AsType[*backends.CommandError](err)
	if !ran {
		return nil
	}
	complaints := map[int]string{}
	onOurLine := regexp.MustCompile(`/setting-(\d+)\.\w+:2: (.*(?i:ignor|invalid|fail|unknown|not ).*)`)
	for _, match := range onOurLine.FindAllStringSubmatch(refusal.Stderr, -1) {
		i, _ := strconv.Atoi(match[1])
		complaints[i] = strings.TrimSuffix(match[2], ".")
	}
	return complaints
}
