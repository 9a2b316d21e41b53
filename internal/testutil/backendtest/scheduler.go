package backendtest

import (
	"context"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"

	"github.com/svcplan/svcplan/backends"
)

// Scheduler simulates schtasks.exe on a German Windows with code page 850.
type Scheduler struct {
	// Elevated lets the caller register tasks for boot and for SYSTEM.
	Elevated bool

	mu      sync.Mutex
	tasks   map[string]*registration
	started processes
}

type registration struct {
	*task
	disabled bool
	process  *process
	// ignored means that a start came while the task was running.
	ignored bool
	// notFound means that the latest start found nothing to execute.
	notFound bool
}

// NewScheduler returns a scheduler with one foreign task, and the configuration that reaches it.
func NewScheduler(t *testing.T) (*Scheduler, backends.Config) {
	sim := &Scheduler{tasks: map[string]*registration{`\Microsoft\Windows\Defrag\ScheduledDefrag`: {task: &task{}}}}
	config := simulatedConfig(t, sim.Exec)
	t.Cleanup(sim.started.killAll)
	return sim, config
}

// Reboot ends every task and fires the triggers of boot and logon.
func (sim *Scheduler) Reboot() {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	sim.started.killAll()
	for _, r := range sim.tasks {
		sim.fire(r, "BootTrigger", "LogonTrigger")
	}
}

func (sim *Scheduler) fire(r *registration, kinds ...string) {
	fires := func(tr trigger) bool { return slices.Contains(kinds, tr.XMLName.Local) }
	if !r.disabled && slices.ContainsFunc(r.Triggers.All, fires) {
		sim.start(r)
	}
}

func (sim *Scheduler) start(r *registration) {
	r.ignored = r.process.alive()
	if !r.ignored {
		r.process = sim.started.spawn(r.argv(), nil)
		r.notFound = r.process == nil
	}
}

// Exec is a [backends.Exec].
func (sim *Scheduler) Exec(ctx context.Context, argv ...string) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	sim.mu.Lock()
	defer sim.mu.Unlock()
	out, err := sim.run(argv)
	if err != nil {
		err.Argv = argv
		if !slices.Contains(argv, "/hresult") {
			err.Status = 1
		}
		return nil, err
	}
	var encoded []byte
	for _, r := range out {
		b, ok := charmap.CodePage850.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	return encoded, nil
}

func (sim *Scheduler) run(argv []string) (string, *backends.CommandError) {
	if argv[0] == "whoami" {
		integrityLevel := "S-1-16-8192"
		if sim.Elevated {
			integrityLevel = "S-1-16-12288"
		}
		return "Verbindliche Beschriftung " + integrityLevel, nil
	}
	has := func(flag string) bool { return slices.Contains(argv, flag) }
	value := func(flag string) string { return argv[slices.Index(argv, flag)+1] }
	verb, name := argv[1], value("/tn")
	r := sim.tasks[name]
	needsConfirmation := r != nil && (verb == "/create" || verb == "/delete")
	switch {
	case verb == "/query" && !has("/tn"):
		return sim.table(slices.Sorted(maps.Keys(sim.tasks))...), nil
	case needsConfirmation && !has("/f"):
		panic(fmt.Sprintf("%q would wait for an answer", argv))
	case verb == "/create":
		return "ERFOLGREICH", sim.create(name, value("/xml"))
	case r == nil:
		return "", sim.missing(name)
	case verb == "/query" && has("/xml"):
		return r.export(name), nil
	case verb == "/query":
		return sim.table(name), nil
	case verb == "/delete":
		delete(sim.tasks, name)
	case verb == "/change":
		r.disabled = has("/disable")
	case verb == "/run" && !r.disabled:
		sim.start(r)
	case verb == "/end":
		r.process.kill()
	default:
		return "", refusal(1, "FEHLER: Die Aufgabe kann nicht ausgef\x81hrt werden.")
	}
	return "ERFOLGREICH", nil
}

func (sim *Scheduler) missing(name string) *backends.CommandError {
	result := uint32(0x80070003)
	for other := range sim.tasks {
		if strings.HasPrefix(other, name[:strings.LastIndex(name, `\`)+1]) {
			result = 0x80070002
		}
	}
	return refusal(int(result), "FEHLER: Das System kann die angegebene Datei nicht finden.")
}

func (sim *Scheduler) create(name, file string) *backends.CommandError {
	content, err := os.ReadFile(file)
	badName := len([]rune(name)) > 238 || strings.ContainsAny(name, `/:*?"<>|`)
	if err != nil || badName {
		return refusal(1, "FEHLER: Die Syntax f\x81r den Dateinamen ist falsch.")
	}
	t, refused := parseTask(content)
	if refused != nil {
		return refused
	}
	anyUser := func(tr trigger) bool {
		return tr.XMLName.Local == "BootTrigger" || tr.XMLName.Local == "LogonTrigger" && tr.User == ""
	}
	privileged := t.Principal.LogonType != "InteractiveToken" || t.Principal.RunLevel == "HighestAvailable"
	needsElevation := privileged || slices.ContainsFunc(t.Triggers.All, anyUser)
	if needsElevation && !sim.Elevated {
		return refusal(1, "FEHLER: Zugriff verweigert")
	}
	r := &registration{task: t, disabled: strings.Contains(t.text, disabledElement)}
	t.text = strings.ReplaceAll(t.text, disabledElement, "")
	if old := sim.tasks[name]; old != nil {
		r.process = old.process
	}
	sim.tasks[name] = r
	sim.fire(r, "RegistrationTrigger")
	return nil
}

const disabledElement = "<Enabled>false</Enabled>"

// table has a row for each trigger, and does not escape the quotes in commands.
func (sim *Scheduler) table(names ...string) string {
	var out strings.Builder
	for _, name := range names {
		r := sim.tasks[name]
		status, result := "Bereit", 267011
		switch {
		case r.process.alive() && r.ignored:
			status, result = "Wird ausgeführt", -2147020576
		case r.process.alive():
			status, result = "Wird ausgeführt", 267009
		case r.notFound:
			result = -2147024894
		case r.process != nil:
			result = r.process.cmd.ProcessState.ExitCode()
		}
		const columns = `"PC","%s","Nicht zutreffend","%s","Nur interaktiv","30.11.1999 00:00:00","%d","","%s %s"`
		row := fmt.Sprintf(columns+"\r\n", name, status, result, r.Actions.Exec.Command, r.Actions.Exec.Arguments)
		out.WriteString(strings.Repeat(row, max(1, len(r.Triggers.All))))
	}
	return out.String()
}

func (r *registration) unlessPresent(name, content string) string {
	if strings.Contains(r.text, "<"+name+">") {
		return ""
	}
	return "<" + name + ">" + content + "</" + name + ">"
}

// export rewrites a definition in every way that Windows has been seen to.
func (r *registration) export(name string) string {
	added := r.unlessPresent("UseUnifiedSchedulingEngine", "true") +
		r.unlessPresent("IdleSettings", "<StopOnIdleEnd>true</StopOnIdleEnd><RestartOnIdle>false</RestartOnIdle>")
	if r.disabled {
		added += disabledElement
	}
	text := strings.NewReplacer(
		"<RunLevel>LeastPrivilege</RunLevel>", "",
		"<StartWhenAvailable>false</StartWhenAvailable>", "",
		"<Priority>7</Priority>", "",
		"<Triggers/>", "",
		`version="1.3"`, `version="1.4"`,
		"PT1H<", "PT60M<",
		"P1D<", "PT24H<",
		"<RegistrationInfo>", "<RegistrationInfo>"+r.unlessPresent("URI", name),
		"</Settings>", added+"</Settings>",
		"\r\n", "\r\r\n",
	).Replace(r.text)
	principalName := regexp.MustCompile(`(<Principal [^>]*>\s*<UserId>)[^S][^<]*`)
	text = principalName.ReplaceAllString(text, "${1}S-1-5-21-1-2-3-1001")
	text = regexp.MustCompile(`(<LogonTrigger>\s*<UserId>)(?:PC\\)?`).ReplaceAllString(text, `${1}PC\`)
	return regexp.MustCompile(`[-\d]+T[:\d]+Z`).ReplaceAllStringFunc(text, func(utc string) string {
		t, _ := time.Parse(time.RFC3339, utc)
		return t.In(time.FixedZone("", 3600)).Format(time.RFC3339)
	})
}
