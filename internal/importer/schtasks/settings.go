package schtasks

import (
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/xmltree"
	"github.com/svcplan/svcplan/schema"
)

// nativeFlags are the settings that pass through when they are true.
var nativeFlags = []string{
	"DisallowStartIfOnBatteries", "StopIfGoingOnBatteries", "DisallowStartOnRemoteAppSession",
	"Hidden", "RunOnlyIfIdle", "RunOnlyIfNetworkAvailable", "WakeToRun",
}

// ignoredSettings need no warning when they do not pass through: they then have
// no effect, or were converted with the triggers.
var ignoredSettings = []string{"IdleSettings", "Priority", "StartWhenAvailable", "UseUnifiedSchedulingEngine"}

func (t task) convertSettings() {
	native := map[string]hcltext.Expr{}
	for _, setting := range t.root.Find("Settings").Elements() {
		name, value := setting.Name(), strings.TrimSpace(setting.Text)
		isPortable := t.convertSetting(setting, value)
		switch {
		case isPortable:
		case slices.Contains(nativeFlags, name):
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
		case slices.Contains(ignoredSettings, name):
		case strings.HasPrefix(name, "Allow") && lex.IsTrue(value):
		default:
			t.Omit(t.where(setting), strings.TrimSpace(name+" "+value), "svcplan manages the task itself.")
		}
	}
	if len(native) > 0 {
		t.In("schtasks").Set("settings", hcltext.Object(native))
	}
}

// convertSetting converts a setting that has a portable form, and reports whether it did.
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
			t.In("concurrency").Set("if_running", hcltext.String(schema.IfRunningQueue))
		case "stopexisting":
			t.In("concurrency").Set("if_running", hcltext.String(schema.IfRunningKill))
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
		policy.Set("on_failure", hcltext.String(schema.OnFailureRetry))
		policy.Set("max_retries", hcltext.Literal(int(count)))
		policy.In("backoff").Set("initial", convert.Duration(wait))
		policy.In("backoff").Set("max", convert.Duration(wait))
	default:
		return false
	}
	return true
}
