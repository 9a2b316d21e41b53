package schtasks

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

// Limits of Task Scheduler, in UTF-16 units.
const (
	maxName    = 238
	maxCommand = 260
)

func (b *backend) Render(job backends.Job) (backends.Unit, []string, error) {
	if err := b.validate(job); err != nil {
		return backends.Unit{}, nil, err
	}
	triggers, err := b.planTriggers(job)
	if err != nil {
		return backends.Unit{}, nil, err
	}
	settings := settingsOf(job)
	if err := addNative(settings, job.Native.SchtasksSettings); err != nil {
		return backends.Unit{}, nil, err
	}
	if !job.Enabled {
		triggers.list = nil // the task stays enabled, so that it can still be started
	}
	task := element("Task",
		element("RegistrationInfo", leaf("Description", description(job))),
		element("Triggers", triggers.list...),
		element("Principals", b.principal()),
		settings,
		action(wake.Command(job, triggers.hold)),
	).with("version", "1.3").with("xmlns", namespace)

	warnings := triggers.warnings
	if len(job.Wakeups.WatchPaths) > 0 {
		warnings = append(warnings, "Task Scheduler cannot watch files, so the runner looks at them every minute, "+
			"and a run may start that much later.")
	}
	if job.Sandbox != nil {
		warnings = append(warnings, "Task Scheduler has no sandbox, so the job can write wherever its user can.")
	}
	if job.KeepAlive && len(job.After) > 0 {
		warnings = append(warnings,
			"Task Scheduler has no ordering, so at shutdown this daemon may outlast the ones it depends on.")
	}
	file := backends.File{Path: b.xmlPath(job.Ref), Mode: 0o600, Content: task.encode()}
	unit := backends.Unit{Ref: job.Ref, Enabled: job.Enabled, KeepAlive: job.KeepAlive, Files: []backends.File{file}}
	return unit, warnings, nil
}

// validate reports what would give a task that fails to register or to start.
func (b *backend) validate(job backends.Job) error {
	const moveState = "set SVCPLAN_STATE_DIR to another folder"
	switch line := strings.Join(job.Command, " "); {
	case len(job.Env) > 0:
		return errors.New(`a scheduled task has no environment to embed a secret in; leave out storage = "embedded"`)
	case isDevice(job.Project) || isDevice(job.Service):
		return fmt.Errorf("%s holds a name that Windows reserves for a device; rename it", job.Ref)
	case length(b.taskName(job.Ref)) > maxName:
		return fmt.Errorf("the task's name, %s, is longer than %d characters; shorten the project or the id",
			b.taskName(job.Ref), maxName)
	case length(quote(job.Command[0])) > maxCommand:
		return fmt.Errorf("the runner's path, %s, is longer than %d characters; %s",
			job.Command[0], maxCommand, moveState)
	case strings.ContainsFunc(line, unicode.IsControl):
		return fmt.Errorf("a scheduled task cannot hold the control characters in %q; %s", line, moveState)
	case strings.Count(job.Command[0], "%") > 1 || strings.Count(strings.Join(job.Command[1:], " "), "%") > 1:
		return fmt.Errorf("the %% signs in %s would be read as a variable by Task Scheduler, "+
			"which has no escape for them; %s", line, moveState)
	}
	return nil
}

func length(s string) int { return len(utf16.Encode([]rune(s))) }

func isDevice(name string) bool {
	port := len(name) == 4 && (name[:3] == "com" || name[:3] == "lpt")
	numbered := port && '1' <= name[3] && name[3] <= '9'
	return numbered || slices.Contains([]string{"con", "prn", "aux", "nul"}, name)
}

func description(job backends.Job) string {
	separates := func(r rune) bool { return !unicode.IsGraphic(r) || unicode.IsSpace(r) }
	words := strings.FieldsFunc(job.Description, separates)
	// svcplan's own text comes first: a description that starts with $(@ names a resource to load.
	text := "Managed by svcplan as " + job.String() + "."
	return strings.Join(append([]string{text}, words...), " ")
}

func (b *backend) principal() *node {
	principal := element("Principal", leaf("UserId", systemSID), leaf("RunLevel", "HighestAvailable"))
	if b.Scope != backends.System {
		// The only kind of logon that needs neither a password nor elevation.
		principal = element("Principal",
			leaf("UserId", b.User),
			leaf("LogonType", "InteractiveToken"),
			leaf("RunLevel", "LeastPrivilege"),
		)
	}
	return principal.with("id", "Author")
}

// settingsOf overrides each default that would skip, slow or end a job.
func settingsOf(job backends.Job) *node {
	return element("Settings",
		leaf("MultipleInstancesPolicy", "IgnoreNew"),
		leaf("DisallowStartIfOnBatteries", "false"),
		leaf("StopIfGoingOnBatteries", "false"),
		leaf("StartWhenAvailable", strconv.FormatBool(job.Wakeups.CatchUp)),
		leaf("ExecutionTimeLimit", "PT0S"),
		leaf("Priority", strconv.Itoa(priority(job.Limits.Nice))),
	)
}

func priority(nice int) int {
	const aboveNormal, normal, belowNormal, idle = 3, 4, 7, 9
	switch {
	case nice < 0:
		return aboveNormal
	case nice == 0:
		return normal
	case nice < 15:
		return belowNormal
	default:
		return idle
	}
}

func action(argv []string) *node {
	args := make([]string, len(argv)-1)
	for i, arg := range argv[1:] {
		args[i] = quote(arg)
	}
	exec := element("Exec", leaf("Command", quote(argv[0])), leaf("Arguments", strings.Join(args, " ")))
	return element("Actions", exec).with("Context", "Author")
}

// quote escapes one argument for the C runtime's parser. Package syscall has
// this only on Windows.
func quote(arg string) string {
	if arg != "" && !strings.ContainsAny(arg, " \t\"") {
		return arg
	}
	var out strings.Builder
	backslashes := 0
	for _, r := range arg {
		if r == '"' {
			out.WriteString(strings.Repeat(`\`, backslashes+1))
		}
		if r == '\\' {
			backslashes++
		} else {
			backslashes = 0
		}
		out.WriteRune(r)
	}
	return `"` + out.String() + strings.Repeat(`\`, backslashes) + `"`
}

func (b *backend) Starts(content []byte) []string {
	task, err := parse(content)
	if err != nil {
		return nil
	}
	return commands(task)
}

// commands returns a line for each action of a task.
func commands(task *node) []string {
	var lines []string
	for _, action := range task.find("Actions").children() {
		// The scheduler changes the case of system folders.
		program := strings.ToLower(strings.Trim(action.text("Command"), `"`))
		line := program + " " + action.text("Arguments") + " " + action.text("WorkingDirectory")
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines
}
