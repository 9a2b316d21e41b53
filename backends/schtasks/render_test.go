package schtasks_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
)

var (
	utf16 = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
	user  = backends.Config{
		Scope:    backends.User,
		User:     "user",
		StateDir: `C:\Users\user\AppData\Local\svcplan`,
		Zone:     backendtest.Zone("Europe/Berlin"),
	}
)

func cron(expr, zone string) backends.Wakeups {
	wakeups, _ := backendtest.Cron(expr, zone, time.UTC)
	wakeups.CatchUp = false
	return wakeups
}

func textOf(t *testing.T, content []byte) string {
	t.Helper()
	text, err := utf16.NewDecoder().Bytes(content)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func settings(object string) (native backends.Native) {
	if err := json.Unmarshal([]byte(object), &native.SchtasksSettings); err != nil {
		panic(err)
	}
	return native
}

func TestHarmfulDefaultsAreOverridden(t *testing.T) {
	job := backendtest.Job("job", backends.Wakeups{Intervals: []time.Duration{time.Hour}, CatchUp: true})
	job.Command = []string{`C:\Program Files\svcplan.exe`, "run", `C:\a b\job.json`}
	file := backendtest.Render(t, schtasks.New(user), job).Files[0]
	if file.Path != user.StateDir+`\tasks\svcplan.demo.job.xml` {
		t.Errorf("the file is %s", file.Path)
	}
	for _, want := range []string{
		"<DisallowStartIfOnBatteries>false<", "<StopIfGoingOnBatteries>false<",
		"<ExecutionTimeLimit>PT0S<", "<Priority>4<", "<StartWhenAvailable>true<", "<LogonTrigger>",
		`<Command>"C:\Program Files\svcplan.exe"<`, `<Arguments>run "C:\a b\job.json"<`,
	} {
		if !strings.Contains(textOf(t, file.Content), want) {
			t.Errorf("no %s in\n%s", want, textOf(t, file.Content))
		}
	}
}

func TestWakeupsAreFewAndSupersetsAreNamed(t *testing.T) {
	var crowd backends.Wakeups
	for minute := range 49 {
		crowd.Calendars = append(crowd.Calendars, cron(fmt.Sprint(minute, " 6 * * *"), "").Calendars...)
	}
	for name, c := range map[string]struct {
		wakeups  backends.Wakeups
		triggers int
		warning  string
	}{
		"weekdays":       {cron("30 6 * * mon-fri", ""), 1, ""},
		"day or weekday": {cron("0 6 1 * sun", ""), 2, ""},
		"spring gap":     {cron("30 2 * * *", ""), 2, ""},
		"every 7th":      {cron("*/7 * * * *", ""), 9, ""},
		"office hours":   {cron("*/5 9-17 * * 1-5", ""), 1, "12 times an hour"},
		"steady zone":    {cron("10 6 * * *", "Asia/Tokyo"), 1, ""},
		"changing zone":  {cron("10 6 * * *", "America/New_York"), 2, "2 times a day"},
		"7m":             {backends.Wakeups{Intervals: []time.Duration{7 * time.Minute}}, 1, ""},
		"10s":            {backends.Wakeups{Intervals: []time.Duration{10 * time.Second}}, 3, "every 1m"},
		"49 schedules":   {crowd, 1, "48 triggers"},
	} {
		unit, warnings, _ := schtasks.New(user).Render(backendtest.Job("job", c.wakeups))
		got, err := backendtest.TaskWakeups(unit.Files[0].Content)
		warned := strings.Join(warnings, "")
		warnedRight := strings.Contains(warned, c.warning) && (warned == "") == (c.warning == "")
		if err != nil || got.Entries != c.triggers || !warnedRight {
			t.Errorf("%s: %d triggers, warnings %q, error %v", name, got.Entries, warnings, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, change := range map[string]func(*backends.Job){
		"embedded":             func(j *backends.Job) { j.Env = map[string]string{"A": "b"} },
		"reserves":             func(j *backends.Job) { j.Service = "com1" },
		"longer than 238":      func(j *backends.Job) { j.Service = strings.Repeat("a", 230) },
		"longer than 260":      func(j *backends.Job) { j.Command[0] = strings.Repeat("a", 261) },
		"read as a variable":   func(j *backends.Job) { j.Command[1] = `C:\%TEMP%\job.json` },
		"control characters":   func(j *backends.Job) { j.Command[1] = "a\nb" },
		"is not a setting":     func(j *backends.Job) { j.Native = settings(`{"Hidden><Enabled": true}`) },
		"true or false":        func(j *backends.Job) { j.Native = settings(`{"WakeToRun": "<yes/>"}`) },
		"from 0 to 10":         func(j *backends.Job) { j.Native = settings(`{"Priority": 11}`) },
		"use `enabled`":        func(j *backends.Job) { j.Native = settings(`{"Enabled": false}`) },
		"must be an object":    func(j *backends.Job) { j.Native = settings(`{"IdleSettings": 1}`) },
		"from PT1M":            func(j *backends.Job) { j.Native = settings(`{"IdleSettings": {"Duration": "PT1S"}}`) },
		"both Count and Inter": func(j *backends.Job) { j.Native = settings(`{"RestartOnFailure": {"Count": 1}}`) },
	} {
		job := backendtest.Job("job", backends.Wakeups{})
		change(&job)
		if _, _, err := schtasks.New(user).Render(job); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestTasksPassMicrosoftsSchema(t *testing.T) {
	corpus := os.Getenv("SVCPLAN_CORPUS")
	if corpus == "" {
		t.Skip("SVCPLAN_CORPUS is not set")
	}
	if _, err := exec.LookPath("xmllint"); err != nil {
		t.Skip(err)
	}
	jobs := []backends.Job{
		backendtest.Job("plain", backends.Wakeups{}),
		backendtest.Job("months", cron("0 6 * 1,7 mon", "")),
	}
	for i := range 60 {
		expr := rapid.Custom(backendtest.DrawCron).Example(i)
		zone := []string{"", "", "America/Nuuk"}[i%3]
		job := backendtest.Job(fmt.Sprint("job", i), cron(expr, zone))
		job.Description = "<é> & \x01 \"q\""
		job.Ephemeral = i%10 == 0
		job.Enabled = i != 1
		job.Wakeups.CatchUp = i%2 == 0
		job.Wakeups.Intervals = []time.Duration{time.Duration(i*i*i+1) * 30 * time.Second}
		job.Wakeups.AfterStartup = []time.Duration{time.Duration(i) * time.Second}
		jobs = append(jobs, job)
	}
	jobs[0].Native = settings(`{"WakeToRun": true, "Priority": 6, "ExecutionTimeLimit": "PT2H",
		"IdleSettings": {"Duration": "PT5M"},
		"RestartOnFailure": {"Count": 3, "Interval": "PT1M"}, "NetworkSettings": {"Name": "a & b"}}`)
	args := []string{"--noout", "--nonet", "--schema", filepath.Join(corpus, "task-scheduler.xsd")}
	dir := t.TempDir()
	for _, scope := range []backends.Scope{backends.User, backends.System} {
		config := user
		config.Scope, config.StateDir = scope, "/"+string(scope)
		b := schtasks.New(config)
		for _, job := range jobs {
			unit := backendtest.Render(t, b, job)
			backendtest.Write(t, dir, unit)
			args = append(args, filepath.Join(dir, unit.Files[0].Path))
		}
	}
	out, err := exec.Command("xmllint", args...).CombinedOutput()
	if err != nil || strings.Count(string(out), " validates") != 2*len(jobs) {
		t.Errorf("xmllint: %v\n%s", err, out)
	}
}
