package view

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/svcplan/svcplan/internal/change/hosts"
	"github.com/svcplan/svcplan/internal/change/plan"
)

func hostRunning(name, home, command string) HostPlan {
	field := Field{Field: plan.Field{Name: "command", Before: "old", After: command}}
	change := Change{Service: "job", Action: plan.Update, Fields: []Field{field}}
	return HostPlan{Name: name, home: home, Plan: &Plan{Changes: []Change{change}}}
}

func TestHostsShareOnlyWhatIsTrueOfEach(t *testing.T) {
	v := NewHosts("main", []HostPlan{
		// What all say alike stays as it is, although it is the name or the home of one.
		hostRunning("a", "/home/a", "ssh a ls /home/a"),
		hostRunning("b", "/home/b", "ssh a ls /home/a"),
		hostRunning("c", "/home/c", "ssh a ls /home/a"),
		hostRunning("d", "/root", "cd /root/d.log"),
		hostRunning("win", `C:\Users\w`, `cd C:\\Users\\w/win.log`),
		// A part of a word is no name.
		hostRunning("db1", "/", "db10"),
		hostRunning("db2", "/", "db20"),
	}, nil, false)
	var got []string
	for _, s := range v.sections() {
		got = append(got, fmt.Sprint(s.hosts, " ", s.changes[0].Fields[0].After))
	}
	const want = "[a b c] ssh a ls /home/a; [d win] cd ~/${host.name}.log; [db1] db10; [db2] db20"
	if got := strings.Join(got, "; "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestTheMarkdownOfAnyFleetFitsInAComment(t *testing.T) {
	var plans []HostPlan
	var warnings []string
	for i := range 1000 {
		h := hostRunning(fmt.Sprint(strings.Repeat("_", 200), i), "", strings.Repeat(fmt.Sprint("é`", i), 100))
		h.Status = []hosts.Status{"", hosts.Added, hosts.Removed}[i%3]
		plans, warnings = append(plans, h), append(warnings, h.Name)
	}
	last := &plans[len(plans)-1]
	last.Changes = append(last.Changes, Change{Service: "backup", Action: plan.Delete})

	doc := written(80, HostsMarkdown{NewHosts("main", plans, warnings, false)}.Text)
	if len(doc) > 65536 || !utf8.ValidString(doc) {
		t.Errorf("it has %d bytes", len(doc))
	}
	if !strings.Contains(doc, "do not fit in a comment") || !strings.Contains(doc, "They delete <code>backup</code>") {
		t.Errorf("it ends in %q", doc[len(doc)-200:])
	}
}
