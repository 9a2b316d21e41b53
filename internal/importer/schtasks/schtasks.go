// Package schtasks imports the XML of Windows Task Scheduler.
//
// Start with [Convert], which makes a service of each task: its actions become
// the command, and its triggers the schedules.
package schtasks

import (
	"cmp"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/importer/internal/xmltree"
)

// task is a Task Scheduler definition and the service that it becomes.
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
			report := conv.Warn
			if len(roots) == 1 {
				report = conv.Fail
			}
			report(src.At(0), "Task "+name+" runs no program", "Only tasks with an Exec action can be imported.")
			continue
		}
		baseName := name[strings.LastIndex(name, `\`)+1:]
		t := task{conv.NewService(name, lex.SplitCamel(baseName)), conv, src, root}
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
