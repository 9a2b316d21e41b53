// Package launchd imports the property list of a launchd job, in XML or binary form.
//
// Start with [Convert]. A key that has no portable form passes through in a
// launchd block, where that is safe.
package launchd

import (
	"cmp"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/importer/internal/xmltree"
)

// launchdJob is a property list and the service that it becomes. Each key is taken
// out of the list as it is converted.
type launchdJob struct {
	*convert.Service
	src source.File
	*property
}

// Convert converts one property list.
func Convert(conv *convert.Conversion, src source.File) {
	data := src.Data
	var comments []string
	if !source.IsBinaryPlist(data) {
		var repaired string
		repaired, comments = xmltree.Repair(src.Text)
		if xmltree.Parse(conv, src, repaired) == nil { // only to report a syntax error with its line
			return
		}
		data = []byte(strings.TrimSpace(repaired))
	}
	root, err := parsePlist(data)
	if err != nil {
		conv.Fail(src.At(0), "Invalid property list: "+err.Error(), "`plutil -lint` says more.")
		return
	}
	argv := root.take("ProgramArguments").items()
	program := root.take("Program")
	if len(argv) == 0 && program == nil {
		conv.Fail(src.At(0), "The property list has no Program or ProgramArguments",
			"Only launchd jobs can be imported.")
		return
	}

	label := cmp.Or(strings.TrimSpace(root.take("Label").text()), src.Stem())
	j := launchdJob{conv.NewService(label, nameOfLabel(label)), src, root}
	for _, comment := range comments {
		j.Comment(comment)
	}
	j.Describe(root.take("ServiceDescription").text())
	if lex.IsTrue(root.take("Disabled").text()) {
		j.Set("enabled", convert.False)
	}
	j.convertCommand(program, argv)
	user := strings.TrimSpace(root.take("UserName").text())
	if user != "" && user != "root" {
		j.Set("user", hcltext.String(user))
	}
	j.convertEnvironment()
	j.convertSchedules()
	j.convertTheRest()

	domain := "gui/$UID/"
	if user != "" || strings.Contains(filepath.ToSlash(src.Path), "LaunchDaemons/") {
		conv.SystemScope = true
		domain = "system/"
	}
	conv.UserScope = conv.UserScope || strings.Contains(filepath.ToSlash(src.Path), "LaunchAgents/")
	conv.TurnOff = append(conv.TurnOff, "`launchctl bootout "+domain+lex.ShellQuote(label)+"`, and remove its plist.")
}

func (j launchdJob) where(key string) source.Place { return j.src.LineOf("<key>" + key + "<") }

func (j launchdJob) convertCommand(program *property, arguments []*property) {
	argv := make([]string, max(len(arguments), 1))
	for i, argument := range arguments {
		argv[i] = argument.text()
	}
	if program != nil {
		if argv[0] != "" && filepath.Base(argv[0]) != filepath.Base(program.text()) {
			j.Differs(j.where("Program"), "The program is no longer told that its name is "+argv[0]+".")
		}
		argv[0] = program.text()
	}
	j.Set("command", j.Argv(j.where("ProgramArguments"), argv))
}

func (j launchdJob) convertEnvironment() {
	dir := j.take("WorkingDirectory").text()
	if strings.HasPrefix(dir, "/") || strings.HasPrefix(dir, "~/") {
		j.Set("working_dir", hcltext.String(dir))
	} else if dir != "" {
		j.Omit(j.where("WorkingDirectory"), "WorkingDirectory "+dir, "It is not a whole path. Set working_dir.")
	}
	env := map[string]string{}
	if variables := j.take("EnvironmentVariables"); variables != nil {
		for name, value := range variables.dict {
			env[name] = value.text()
		}
	}
	j.SetLiteralEnv(j.where("EnvironmentVariables"), env)
}

func (j launchdJob) convertTheRest() {
	if nice, ok := j.take("Nice").number(); ok {
		j.In("limits").Set("nice", hcltext.Literal(min(max(nice, -20), 19)))
	}
	if seconds, ok := j.take("ExitTimeOut").number(); ok && seconds > 0 {
		j.In("lifecycle").Set("stop_timeout", convert.Duration(time.Duration(seconds)*time.Second))
	}
	native := map[string]hcltext.Expr{}
	for _, key := range slices.Sorted(maps.Keys(j.dict)) {
		if why := unsupportedReason(key); why != "" {
			j.Omit(j.where(key), key+" "+asJSON(j.dict[key]), why)
		} else {
			native[key] = hcltext.JSON(json.RawMessage(asJSON(j.dict[key])))
		}
	}
	if len(native) > 0 {
		j.In("launchd").Set("keys", hcltext.Object(native))
	}
}

// unsupportedReason says why a key cannot pass through, or returns "".
func unsupportedReason(key string) string {
	switch key {
	case "StandardOutPath", "StandardErrorPath":
		return "Output goes to `svcplan logs`."
	case "StartInterval", "StartCalendarInterval":
		return "A schedule needs a valid time, and a job that is not kept alive."
	case "WatchPaths", "QueueDirectories":
		return "A job can have schedule { watch = [...] }, and a daemon lifecycle.restart_on, with whole paths."
	case "StartOnMount", "LaunchEvents",
		"Sockets", "MachServices", "inetdCompatibility":
		return "No trigger matches it. Keep a small agent that runs `svcplan trigger`."
	case "BundleProgram", "LaunchOnlyOnce", "TimeOut", "StandardInPath", "RootDirectory", "GroupName", "EnableGlobbing":
		return "It would apply to svcplan's runner, and not to the job."
	}
	return ""
}

func asJSON(p *property) string {
	data, err := json.Marshal(p.plain())
	if err != nil { // NaN, or a date past the year 9999
		data, _ = json.Marshal(p.text())
	}
	return string(data)
}

// nameOfLabel drops the reversed domain from a name such as com.example.backup.
func nameOfLabel(label string) string {
	parts := strings.Split(label, ".")
	if len(parts) > 2 {
		parts = parts[2:]
	}
	if len(parts) > 1 && parts[0] == "home" { // Home Manager's prefix
		parts = parts[1:]
	}
	return lex.SplitCamel(strings.Join(parts, "-"))
}
