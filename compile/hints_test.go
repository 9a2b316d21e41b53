package compile_test

import (
	"fmt"
	"regexp"
	"runtime"
	"testing"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/lang"
)

// complaints returns all that is said of a service with this line.
func complaints(line string) string {
	text := fmt.Sprintf("service \"a\" {\n  command = \"true\"\n  %s\n}\n", line)
	p, err := compile.Load(compile.Input{
		Layers: []string{"a.hcl"}, Overlay: map[string][]byte{"a.hcl": []byte(text)},
		Host: lang.Host{OS: runtime.GOOS, Home: "/home"},
	})
	if err != nil {
		return err.Error()
	}
	said := ""
	for _, warning := range p.Warnings {
		said += warning.String()
	}
	return said
}

func TestHintsOnTriggersAreThemselvesAccepted(t *testing.T) {
	t.Parallel()
	hint := regexp.MustCompile(`(cron|interval|at) = "[^"]*"|calendar = \{.*\}|continuous = true`)
	for line, want := range map[string]string{
		`schedule = "daily"`:                  `cron = "@daily"`,
		`schedule = "Weekly"`:                 `cron = "@weekly"`,
		`schedule = "5 minutes"`:              `interval = "5m"`,
		`schedule = "every hour"`:             `interval = "1h"`,
		`schedule = 300`:                      `interval = "5m"`,
		`schedule = "0 2 * * *"`:              `cron = "0 2 * * *"`,
		`schedule = "@reboot"`:                `cron = "@reboot"`,
		`schedule = "2097-03-01 09:00"`:       `at = "2097-03-01 09:00"`,
		`schedule = "always"`:                 `continuous = true`,
		`schedule = "500ms"`:                  `cron = "30 2 * * mon-fri"`,
		`schedule = "0 0 30 2 *"`:             `cron = "30 2 * * mon-fri"`,
		`schedule { cron = "daily" }`:         `cron = "@daily"`,
		`schedule { cron = "@quarterly" }`:    `cron = "0 0 1 */3 *"`,
		`schedule { cron = "15m" }`:           `interval = "15m"`,
		`schedule { cron = "@every 1h 30m" }`: `interval = "1h30m"`,
		`schedule { cron = "@every" }`:        `interval = "5m"`,
		`schedule { cron = "*/90 * * * *" }`:  `interval = "90m"`,
		`schedule { interval = "hourly" }`:    `cron = "@hourly"`,
		`schedule { interval = "1M" }`:        `cron = "@monthly"`,
		`schedule { at = "09:30" }`:           `cron = "30 9 * * *"`,
		`schedule { calendar = "monthly" }`:   `cron = "@monthly"`,
		`schedule { cron = "0 * 1-7 3 mon" }`: `calendar = { minute = "0", hour = "*", day_of_month = "1-7", ` +
			`month = "3", day_of_week = "mon" }`,
	} {
		said := complaints(line)
		if got := hint.FindString(said); got != want {
			t.Errorf("%s: want the hint %s in: %s", line, want, said)
		}
		if again := complaints("schedule { " + want + " }"); again != "" {
			t.Errorf("%s: the hint draws: %s", line, again)
		}
	}
}

func TestCapitalMDrawsAWarningWhereItMayBeMonths(t *testing.T) {
	t.Parallel()
	warning := regexp.MustCompile(`is minutes, not months`)
	for duration, want := range map[string]bool{
		"1M": true, "6 M": true, "1M2d": true, "1m": false, "1H30M": false, "5MIN": false, "2M30S": false,
	} {
		if said := complaints(fmt.Sprintf("timeout = %q", duration)); warning.MatchString(said) != want {
			t.Errorf("%s: %s", duration, said)
		}
	}
}
