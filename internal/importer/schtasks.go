package importer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
)

// task is a Task Scheduler definition on its way to a service.
type task struct {
	*service
	source
	root *element
}

// convertTasks takes one task, or the list that `schtasks /query /xml` prints.
func (im *importer) convertTasks(src source) {
	mended, comments := mendXML(src.text)
	root := im.parseXML(src, mended)
	if root == nil {
		return
	}
	roots := []*element{root}
	if root.name() == "Tasks" {
		roots, comments = root.Children, nil
	}
	for _, root := range roots {
		name := cmp.Or(root.text("RegistrationInfo/URI"), src.stem())
		if root.find("Actions/Exec") == nil {
			report := map[bool]func(place, string, string){true: im.fail, false: im.warn}[len(roots) == 1]
			report(src.at(0), "Task "+name+" runs no program", "Only tasks with an Exec action can be imported.")
			continue
		}
		t := task{im.newService(name, splitCamel(name[strings.LastIndex(name, `\`)+1:])), src, root}
		for _, comment := range comments {
			t.Comment(comment)
		}
		t.describe(root.text("RegistrationInfo/Description"))
		t.convertActions()
		t.convertPrincipal()
		for _, trigger := range root.find("Triggers").children() {
			t.convertTrigger(trigger)
		}
		t.convertSettings()
		im.turnOff = append(im.turnOff, "`schtasks /change /disable /tn \""+name+"\"`")
	}
}

func (t task) where(e *element) place { return t.lineOf("<" + e.name()) }

func (t task) convertActions() {
	var steps []step
	var dir string
	for _, action := range t.root.find("Actions").children() {
		at := t.where(action)
		if action.name() != "Exec" {
			t.omit(at, "the "+action.name()+" action", "Only programs can be run.")
			continue
		}
		program, arguments := strings.Trim(action.text("Command"), `"`), action.text("Arguments")
		if strings.Contains(arguments, "$(") {
			t.differs(at, "Nothing fills in the $(...) values of the arguments.")
		}
		if own := strings.Trim(action.text("WorkingDirectory"), `"`); len(steps) == 0 {
			dir = own
		} else if own != dir {
			t.differs(at, "Every stage runs in the working folder of the first.")
		}
		name := strings.TrimSuffix(strings.ToLower(program[strings.LastIndexAny(program, `\/`)+1:]), ".exe")
		steps = append(steps, step{name: name, expr: t.command(at, name, program, arguments)})
	}
	t.setSteps(steps)

	if len(dir) >= len("%USERPROFILE%") && strings.EqualFold(dir[:len("%USERPROFILE%")], "%USERPROFILE%") {
		dir = "~" + strings.ReplaceAll(dir[len("%USERPROFILE%"):], `\`, "/")
	}
	if strings.Contains(dir, "%") {
		t.omit(t.lineOf("<WorkingDirectory"), "WorkingDirectory "+dir, "Variables are not expanded in a path. Set working_dir.")
	} else if dir != "" {
		t.Set("working_dir", hcltext.String(dir))
	}
}

// command returns a list, or a string where cmd.exe has to read the line.
func (t task) command(at place, name, program, arguments string) hcltext.Expr {
	if flag, script := cutWord(arguments); name == "cmd" && strings.EqualFold(flag, "/c") && script != "" {
		if strings.HasPrefix(script, `""`) || strings.Count(script, `"`) == 2 && strings.ContainsAny(script, "&<>|") {
			script = unquote(script)
		}
		return hcltext.String(script)
	}
	if strings.Count(program+arguments, "%") < 2 {
		return t.argv(at, append([]string{program}, splitWindowsArguments(arguments)...))
	}
	if strings.ContainsAny(arguments, "&<>|^") {
		t.differs(at, "cmd.exe now expands the variables, and also acts on any & < > | ^ outside quotes.")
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
	principal := t.root.find("Principals/Principal")
	if principal == nil {
		return
	}
	at, user := t.where(principal), principal.text("UserId")
	switch strings.TrimPrefix(strings.ToUpper(user), `NT AUTHORITY\`) {
	case "S-1-5-18", "SYSTEM":
		t.im.system = true
		return
	case "S-1-5-19", "S-1-5-20", "LOCAL SERVICE", "LOCALSERVICE", "NETWORK SERVICE", "NETWORKSERVICE":
		t.im.system = true
		t.differs(at, "It ran as the service account "+user+", and now runs as SYSTEM, which may do more.")
		return
	}
	t.im.userScope = true
	if strings.EqualFold(principal.text("RunLevel"), "HighestAvailable") {
		t.omit(at, "RunLevel HighestAvailable", "A user's jobs are not elevated. If it needs that, use system scope.")
	}
	if group := principal.text("GroupId"); group != "" {
		t.omit(at, "GroupId "+group, "It now runs for the user who applies it.")
	}
	if logon := principal.text("LogonType"); logon == "Password" || logon == "S4U" {
		t.omit(at, "LogonType "+logon, "A user's jobs run while the user is logged on. Otherwise, use system scope.")
	}
}

func (t task) convertSettings() {
	native := map[string]hcltext.Expr{}
	for _, setting := range t.root.find("Settings").children() {
		name, value := setting.name(), strings.TrimSpace(setting.Text)
		switch {
		case t.convertSetting(setting, value):
		case slices.Contains([]string{"DisallowStartIfOnBatteries", "StopIfGoingOnBatteries", "DisallowStartOnRemoteAppSession",
			"Hidden", "RunOnlyIfIdle", "RunOnlyIfNetworkAvailable", "WakeToRun"}, name):
			if isTrue(value) { // false is what svcplan writes
				native[name] = yes
			}
		case name == "IdleSettings" && isTrue(t.root.text("Settings/RunOnlyIfIdle")), name == "NetworkSettings":
			members := map[string]hcltext.Expr{}
			for _, child := range setting.Children {
				members[child.name()] = hcltext.String(strings.TrimSpace(child.Text))
			}
			native[name] = hcltext.Object(members)
		case name == "Priority" && value != "7":
			native[name] = hcltext.String(value)
		case slices.Contains([]string{"IdleSettings", "Priority", "StartWhenAvailable", "UseUnifiedSchedulingEngine"}, name):
		case strings.HasPrefix(name, "Allow") && isTrue(value):
		default:
			t.omit(t.where(setting), strings.TrimSpace(name+" "+value), "svcplan manages the task itself.")
		}
	}
	if len(native) > 0 {
		t.In("schtasks").Set("settings", hcltext.Object(native))
	}
}

// convertSetting reports whether the setting has a portable form.
func (t task) convertSetting(setting *element, value string) bool {
	switch setting.name() {
	case "Enabled":
		if !isTrue(value) {
			t.Set("enabled", no)
		}
	case "ExecutionTimeLimit":
		limit, ok := parseISODuration(value)
		if limit > 0 {
			t.Set("timeout", duration(limit))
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
			t.differs(t.where(setting), "Any number of runs could overlap, and now ten can.")
		}
	case "RestartOnFailure":
		count, err := strconv.ParseUint(setting.text("Count"), 10, 16)
		wait, ok := parseISODuration(setting.text("Interval"))
		if err != nil || !ok {
			return false
		}
		policy := t.In("restart_policy")
		policy.Set("on_failure", hcltext.String("retry"))
		policy.Set("max_retries", hcltext.Literal(int(count)))
		policy.In("backoff").Set("initial", duration(wait))
		policy.In("backoff").Set("max", duration(wait))
	default:
		return false
	}
	return true
}
