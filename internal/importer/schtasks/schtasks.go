// Package schtasks imports the XML of Windows Task Scheduler.
//
// Start with [Convert], which makes a service of each task: its actions become
// the command, and its triggers the schedules.
package schtasks

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/importer/internal/xmltree"
)

// task is a Task Scheduler definition on its way to a service.
type task struct {
	*convert.Service
	conv *convert.Conversion
	src  source.File
	root *xmltree.Element
}

// Convert converts one task, or the list that `schtasks /query /xml` prints.
func Convert(conv *convert.Conversion, src source.File) {
	repaired, comments := xmltree.Repair(src.Text)
	root := xmltree.Parse(conv, src, repaired)
	if root == nil {
		return
	}
	roots := []*xmltree.Element{root}
	if root.Name() == "Tasks" {
		roots, comments = root.Children, nil
	}
	for _, root := range roots {
		name := cmp.Or(root.TextAt("RegistrationInfo/URI"), src.Stem())
		if root.Find("Actions/Exec") == nil {
			report := map[bool]func(source.Place, string, string){true: conv.Fail, false: conv.Warn}[len(roots) == 1]
			report(src.At(0), "Task "+name+" runs no program", "Only tasks with an Exec action can be imported.")
			continue
		}
		t := task{conv.NewService(name, lex.SplitCamel(name[strings.LastIndex(name, `\`)+1:])), conv, src, root}
		for _, comment := range comments {
			t.Comment(comment)
		}
		t.Describe(root.TextAt("RegistrationInfo/Description"))
		t.convertActions()
		t.convertPrincipal()
		for _, trigger := range root.Find("Triggers").Elements() {
			t.convertTrigger(trigger)
		}
		t.convertSettings()
		conv.TurnOff = append(conv.TurnOff, "`schtasks /change /disable /tn \""+name+"\"`")
	}
}

func (t task) where(e *xmltree.Element) source.Place { return t.src.LineOf("<" + e.Name()) }

func (t task) convertActions() {
	var steps []convert.Step
	var dir string
	for _, action := range t.root.Find("Actions").Elements() {
		at := t.where(action)
		if action.Name() != "Exec" {
			t.Omit(at, "the "+action.Name()+" action", "Only programs can be run.")
			continue
		}
		program, arguments := strings.Trim(action.TextAt("Command"), `"`), action.TextAt("Arguments")
		if strings.Contains(arguments, "$(") {
			t.Differs(at, "Nothing fills in the $(...) values of the arguments.")
		}
		if own := strings.Trim(action.TextAt("WorkingDirectory"), `"`); len(steps) == 0 {
			dir = own
		} else if own != dir {
			t.Differs(at, "Every stage runs in the working folder of the first.")
		}
		name := strings.TrimSuffix(strings.ToLower(program[strings.LastIndexAny(program, `\/`)+1:]), ".exe")
		steps = append(steps, convert.Step{Name: name, Command: t.command(at, name, program, arguments)})
	}
	t.SetSteps(steps)

	if len(dir) >= len("%USERPROFILE%") && strings.EqualFold(dir[:len("%USERPROFILE%")], "%USERPROFILE%") {
		dir = "~" + strings.ReplaceAll(dir[len("%USERPROFILE%"):], `\`, "/")
	}
	if strings.Contains(dir, "%") {
		t.Omit(t.src.LineOf("<WorkingDirectory"), "WorkingDirectory "+dir, "Variables are not expanded in a path. Set working_dir.")
	} else if dir != "" {
		t.Set("working_dir", hcltext.String(dir))
	}
}

// command returns a list, or a string where cmd.exe has to read the line.
func (t task) command(at source.Place, name, program, arguments string) hcltext.Expr {
	if flag, script := lex.CutWord(arguments); name == "cmd" && strings.EqualFold(flag, "/c") && script != "" {
		if strings.HasPrefix(script, `""`) || strings.Count(script, `"`) == 2 && strings.ContainsAny(script, "&<>|") {
			script = lex.Unquote(script)
		}
		return hcltext.String(script)
	}
	if strings.Count(program+arguments, "%") < 2 {
		return t.Argv(at, append([]string{program}, splitWindowsArguments(arguments)...))
	}
	if strings.ContainsAny(arguments, "&<>|^") {
		t.Differs(at, "cmd.exe now expands the variables, and also acts on any & < > | ^ outside quotes.")
	}
	return hcltext.String(strings.TrimSpace(`"` + program + `" ` + arguments))
}

// splitWindowsArguments follows the rules of the C runtime.
func splitWindowsArguments(line string) (args []string) {
	var arg strings.Builder
	started, quoted := false, false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\':
			run := len(line[i:]) - len(strings.TrimLeft(line[i:], `\`))
			if i += run - 1; !strings.HasPrefix(line[i+1:], `"`) {
				arg.WriteString(strings.Repeat(`\`, run))
			} else if arg.WriteString(strings.Repeat(`\`, run/2)); run%2 == 1 {
				arg.WriteByte('"')
				i++
			}
		case c == '"' && quoted && strings.HasPrefix(line[i+1:], `"`):
			arg.WriteByte('"')
			i++
		case c == '"':
			quoted = !quoted
		case (c == ' ' || c == '\t') && !quoted:
			if started {
				args = append(args, arg.String())
			}
			arg.Reset()
			started = false
			continue
		default:
			arg.WriteByte(c)
		}
		started = true
	}
	if started {
		args = append(args, arg.String())
	}
	return args
}

func (t task) convertPrincipal() {
	principal := t.root.Find("Principals/Principal")
	if principal == nil {
		return
	}
	at, user := t.where(principal), principal.TextAt("UserId")
	switch strings.TrimPrefix(strings.ToUpper(user), `NT AUTHORITY\`) {
	case "S-1-5-18", "SYSTEM":
		t.conv.SystemScope = true
		return
	case "S-1-5-19", "S-1-5-20", "LOCAL SERVICE", "LOCALSERVICE", "NETWORK SERVICE", "NETWORKSERVICE":
		t.conv.SystemScope = true
		t.Differs(at, "It ran as the service account "+user+", and now runs as SYSTEM, which may do more.")
		return
	}
	t.conv.UserScope = true
	if strings.EqualFold(principal.TextAt("RunLevel"), "HighestAvailable") {
		t.Omit(at, "RunLevel HighestAvailable", "A user's jobs are not elevated. If it needs that, use system scope.")
	}
	if group := principal.TextAt("GroupId"); group != "" {
		t.Omit(at, "GroupId "+group, "It now runs for the user who applies it.")
	}
	if logon := principal.TextAt("LogonType"); logon == "Password" || logon == "S4U" {
		t.Omit(at, "LogonType "+logon, "A user's jobs run while the user is logged on. Otherwise, use system scope.")
	}
}

func (t task) convertSettings() {
	native := map[string]hcltext.Expr{}
	for _, setting := range t.root.Find("Settings").Elements() {
		name, value := setting.Name(), strings.TrimSpace(setting.Text)
		switch {
		case t.convertSetting(setting, value):
		case slices.Contains([]string{"DisallowStartIfOnBatteries", "StopIfGoingOnBatteries", "DisallowStartOnRemoteAppSession",
			"Hidden", "RunOnlyIfIdle", "RunOnlyIfNetworkAvailable", "WakeToRun"}, name):
			if lex.IsTrue(value) { // false is what svcplan writes
				native[name] = convert.True
			}
		case name == "IdleSettings" && lex.IsTrue(t.root.TextAt("Settings/RunOnlyIfIdle")), name == "NetworkSettings":
			members := map[string]hcltext.Expr{}
			for _, child := range setting.Children {
				members[child.Name()] = hcltext.String(strings.TrimSpace(child.Text))
			}
			native[name] = hcltext.Object(members)
		case name == "Priority" && value != "7":
			native[name] = hcltext.String(value)
		case slices.Contains([]string{"IdleSettings", "Priority", "StartWhenAvailable", "UseUnifiedSchedulingEngine"}, name):
		case strings.HasPrefix(name, "Allow") && lex.IsTrue(value):
		default:
			t.Omit(t.where(setting), strings.TrimSpace(name+" "+value), "svcplan manages the task itself.")
		}
	}
	if len(native) > 0 {
		t.In("schtasks").Set("settings", hcltext.Object(native))
	}
}

// convertSetting reports whether the setting has a portable form.
func (t task) convertSetting(setting *xmltree.Element, value string) bool {
	switch setting.Name() {
	case "Enabled":
		if !lex.IsTrue(value) {
			t.Set("enabled", convert.False)
		}
	case "ExecutionTimeLimit":
		limit, ok := parseISODuration(value)
		if limit > 0 {
			t.Set("timeout", convert.Duration(limit))
		}
		return ok
	case "MultipleInstancesPolicy":
		switch strings.ToLower(value) {
		case "queue":
			t.In("concurrency").Set("if_running", hcltext.String("queue"))
		case "stopexisting":
			t.In("concurrency").Set("if_running", hcltext.String("kill"))
		case "parallel":
			t.In("concurrency").Set("max_instances", hcltext.Literal(10))
			t.Differs(t.where(setting), "Any number of runs could overlap, and now ten can.")
		}
	case "RestartOnFailure":
		count, err := strconv.ParseUint(setting.TextAt("Count"), 10, 16)
		wait, ok := parseISODuration(setting.TextAt("Interval"))
		if err != nil || !ok {
			return false
		}
		policy := t.In("restart_policy")
		policy.Set("on_failure", hcltext.String("retry"))
		policy.Set("max_retries", hcltext.Literal(int(count)))
		policy.In("backoff").Set("initial", convert.Duration(wait))
		policy.In("backoff").Set("max", convert.Duration(wait))
	default:
		return false
	}
	return true
}
