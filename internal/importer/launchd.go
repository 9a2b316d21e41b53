package importer

import (
	"cmp"
	"encoding/json"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
)

// launchdJob is a property list on its way to a service. Each key is taken out
// of it as it is converted.
type launchdJob struct {
	*service
	source
	*property
}

func (im *importer) convertPlist(src source) {
	data, comments := src.data, []string(nil)
	if !isBinaryPlist(data) {
		var mended string
		if mended, comments = mendXML(src.text); im.parseXML(src, mended) == nil {
			return
		}
		data = []byte(strings.TrimSpace(mended))
	}
	root, err := parsePlist(data)
	if err != nil {
		im.fail(src.at(0), "Invalid property list: "+err.Error(), "`plutil -lint` says more.")
		return
	}
	argv, program := root.take("ProgramArguments").items(), root.take("Program")
	if len(argv) == 0 && program == nil {
		im.fail(src.at(0), "The property list has no Program or ProgramArguments", "Only launchd jobs can be imported.")
		return
	}

	label := cmp.Or(strings.TrimSpace(root.take("Label").text()), src.stem())
	j := launchdJob{im.newService(label, nameOfLabel(label)), src, root}
	for _, comment := range comments {
		j.Comment(comment)
	}
	j.describe(root.take("ServiceDescription").text())
	if isTrue(root.take("Disabled").text()) {
		j.Set("enabled", no)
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
	if user != "" || strings.Contains(filepath.ToSlash(src.path), "LaunchDaemons/") {
		im.system, domain = true, "system/"
	}
	im.userScope = im.userScope || strings.Contains(filepath.ToSlash(src.path), "LaunchAgents/")
	im.turnOff = append(im.turnOff, "`launchctl bootout "+domain+shellQuote(label)+"`, and remove its plist.")
}

func (j launchdJob) where(key string) place { return j.lineOf("<key>" + key + "<") }

func (j launchdJob) convertCommand(program *property, arguments []*property) {
	argv := make([]string, max(len(arguments), 1))
	for i, argument := range arguments {
		argv[i] = argument.text()
	}
	if program != nil {
		if argv[0] != "" && filepath.Base(argv[0]) != filepath.Base(program.text()) {
			j.differs(j.where("Program"), "The program is no longer told that its name is "+argv[0]+".")
		}
		argv[0] = program.text()
	}
	j.Set("command", j.argv(j.where("ProgramArguments"), argv))
}

func (j launchdJob) convertEnvironment() {
	if dir := j.take("WorkingDirectory").text(); strings.HasPrefix(dir, "/") || strings.HasPrefix(dir, "~/") {
		j.Set("working_dir", hcltext.String(dir))
	} else if dir != "" {
		j.omit(j.where("WorkingDirectory"), "WorkingDirectory "+dir, "It is not a whole path. Set working_dir.")
	}
	env := map[string]string{}
	if variables := j.take("EnvironmentVariables"); variables != nil {
		for name, value := range variables.dict {
			env[name] = value.text()
		}
	}
	j.setLiteralEnv(j.where("EnvironmentVariables"), env)
}

func (j launchdJob) convertSchedules() {
	atLoad, keepAlive := isTrue(j.take("RunAtLoad").text()), j.take("KeepAlive")
	if onDemand := j.take("OnDemand"); onDemand != nil && keepAlive == nil { // the old name, and its opposite
		keepAlive = &property{scalar: !isTrue(onDemand.text())}
	}
	if j.convertKeepAlive(keepAlive) {
		return
	}

	var schedules []*hcltext.Block
	for _, c := range mergeClocks(j.clocks()) {
		schedules = append(schedules, c.addTo(j.service))
		setCatchUp(schedules[len(schedules)-1], true, c.longestGap())
	}
	if seconds, ok := j.dict["StartInterval"].number(); ok && seconds > 0 {
		j.take("StartInterval")
		schedules = append(schedules, j.addInterval(j.where("StartInterval"), time.Duration(seconds)*time.Second))
	}
	if atLoad && len(schedules) > 0 {
		schedules[0].Set("run_on_startup", yes)
	} else if atLoad {
		j.Add("schedule", "").Set("after_startup", hcltext.Literal(0))
	}
}

// convertKeepAlive reports whether the job is a daemon.
func (j launchdJob) convertKeepAlive(keepAlive *property) bool {
	afterSuccess, afterCrash := keepAlive.take("SuccessfulExit"), keepAlive.take("Crashed")
	if keepAlive != nil && len(keepAlive.dict) > 0 {
		j.omit(j.where("KeepAlive"), "KeepAlive "+asJSON(keepAlive), "No trigger watches paths, other jobs or the network. A condition can check them at each run.")
	}
	if !isTrue(keepAlive.text()) && afterSuccess == nil && afterCrash == nil {
		return false
	}
	b := j.Add("schedule", "")
	b.Set("continuous", yes)
	if seconds, ok := j.take("ThrottleInterval").number(); ok && seconds >= 0 {
		b.Set("restart_delay", duration(time.Duration(seconds)*time.Second))
	}
	switch {
	case isTrue(afterSuccess.text()), afterCrash != nil && !isTrue(afterCrash.text()):
		j.differs(j.where("KeepAlive"), "It was restarted only after a clean exit, and now is after any.")
	case afterSuccess != nil || afterCrash != nil:
		j.In("lifecycle").Set("restart", hcltext.String("on-failure"))
	}
	return true
}

// clocks reads StartCalendarInterval, where a key that is left out matches all.
func (j launchdJob) clocks() (clocks []clock) {
	for _, entry := range j.take("StartCalendarInterval").items() {
		var c clock
		spelled, valid := asJSON(entry), entry.dict != nil
		for field, key := range []string{"Minute", "Hour", "Day", "Month", "Weekday"} {
			if value := entry.take(key); value != nil {
				n, ok := value.number()
				if field == dayOfWeek && n == 7 {
					n = 0
				}
				low, high := bounds(field)
				c.fields[field], valid = []int{n}, valid && ok && low <= n && n <= high
			}
		}
		c.eitherDay = c.fields[dayOfMonth] != nil && c.fields[dayOfWeek] != nil
		if valid && len(entry.dict) == 0 && c.possible() {
			clocks = append(clocks, c)
		} else {
			j.omit(j.where("StartCalendarInterval"), "StartCalendarInterval "+spelled, "It is not a time that a clock shows.")
		}
	}
	return clocks
}

func (j launchdJob) convertTheRest() {
	if nice, ok := j.take("Nice").number(); ok {
		j.In("limits").Set("nice", hcltext.Literal(min(max(nice, -20), 19)))
	}
	if seconds, ok := j.take("ExitTimeOut").number(); ok && seconds > 0 {
		j.In("lifecycle").Set("stop_timeout", duration(time.Duration(seconds)*time.Second))
	}
	native := map[string]hcltext.Expr{}
	for _, key := range slices.Sorted(maps.Keys(j.dict)) {
		if why := unfitKey(key); why != "" {
			j.omit(j.where(key), key+" "+asJSON(j.dict[key]), why)
		} else {
			native[key] = hcltext.JSON(json.RawMessage(asJSON(j.dict[key])))
		}
	}
	if len(native) > 0 {
		j.In("launchd").Set("keys", hcltext.Object(native))
	}
}

// unfitKey says why a key cannot pass through, if it cannot.
func unfitKey(key string) string {
	switch key {
	case "StandardOutPath", "StandardErrorPath":
		return "Output goes to `svcplan logs`."
	case "StartInterval", "StartCalendarInterval":
		return "A schedule needs a valid time, and a job that is not kept alive."
	case "WatchPaths", "QueueDirectories", "StartOnMount", "LaunchEvents", "Sockets", "MachServices", "inetdCompatibility":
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
