package main

import (
	"database/sql"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	_ "modernc.org/sqlite"
)

// A script cannot move the clock, so the commands in this file move the times that are stored.

// dailyCron is due two hours ago in UTC, and so not again while a script runs.
func dailyCron() string { return time.Now().UTC().Add(-2 * time.Hour).Format("4 15 * * *") }

// weeklyCron is due two days before [dailyCron], which is too long ago to be made up.
func weeklyCron() string {
	due := time.Now().UTC().Add(-50 * time.Hour)
	return due.Format("4 15 * * ") + strconv.Itoa(int(due.Weekday()))
}

// installed PROJECT OFFSET has a project's services installed that far from now.
// With a negative offset, those on $DAILY have one due time, which waits for a wake-up.
func installed(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 2 {
		ts.Fatalf("usage: installed PROJECT OFFSET")
	}
	offset, err := time.ParseDuration(args[1])
	ts.Check(err)
	awaitSweep(ts, args[0])
	since := `"since":"` + time.Now().UTC().Add(offset).Format(time.RFC3339) + `"`
	for _, name := range []string{"index.json", "manifest.json"} {
		path := filepath.Join(ts.Getenv("STATE"), "projects", args[0], name)
		content := regexp.MustCompile(`"since":"[^"]*"`).ReplaceAllString(ts.ReadFile(path), since)
		ts.Check(os.WriteFile(path+".new", []byte(content), 0o600))
		ts.Check(os.Rename(path+".new", path))
	}
}

// awaitSweep waits until the queue unit has looked at every job, where it would take
// a due time that a script makes up. One that the first release installed has no timer to do that by.
func awaitSweep(ts *testscript.TestScript, project string) {
	timer := filepath.Join(ts.Getenv("UNITS"), "svcplan."+project+"._queue.timer")
	if _, err := os.Stat(timer); err == nil {
		record := filepath.Join(ts.Getenv("STATE"), "projects", project, "run", "_queue", "project.json")
		eventually(ts, false, []string{"grep", "swept", record})
	}
}

// fire TIMER has a persistent timer of the user manager catch up on the last ten days.
func fire(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: fire TIMER")
	}
	stamp := filepath.Join(ts.Getenv("HOME"), ".local/share/systemd/timers", "stamp-"+args[0])
	lastFired := time.Now().AddDate(0, 0, -10)
	ts.Check(ts.Exec("systemctl", "--user", "stop", args[0]))
	ts.Check(os.Chtimes(stamp, lastFired, lastFired))
	ts.Check(ts.Exec("systemctl", "--user", "start", args[0]))
}

// shiftruns OFFSET moves the history and the summaries in runs.db, as if the clock
// had been off by that much when they were written.
func shiftRuns(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: shiftruns OFFSET")
	}
	offset, err := time.ParseDuration(args[0])
	ts.Check(err)
	db := openRuns(ts)
	defer db.Close()

	for table, column := range map[string]string{"history": "run", "services": "summary"} {
		text := "CAST(" + column + " AS TEXT)"
		for _, record := range selectTexts(ts, db, "SELECT "+text+" FROM "+table) {
			update := "UPDATE " + table + " SET " + column + " = ? WHERE " + text + " = ?"
			_, err := db.Exec(update, shiftRecord(record, offset), record)
			ts.Check(err)
		}
	}
	_, err = db.Exec("UPDATE history SET id = id + ?", offset.Milliseconds())
	ts.Check(err)
}

// lasted DURATION makes every run in the history one that took that long.
func lasted(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: lasted DURATION")
	}
	d, err := time.ParseDuration(args[0])
	ts.Check(err)
	db := openRuns(ts)
	defer db.Close()
	_, err = db.Exec("UPDATE history SET run = json_set(CAST(run AS TEXT), '$.duration_seconds', ?)", d.Seconds())
	ts.Check(err)
}

func openRuns(ts *testscript.TestScript) *sql.DB {
	db, err := sql.Open("sqlite", filepath.Join(ts.Getenv("STATE"), "runs.db")+"?_pragma=busy_timeout(60000)")
	ts.Check(err)
	return db
}

func selectTexts(ts *testscript.TestScript, db *sql.DB, query string) (texts []string) {
	rows, err := db.Query(query)
	ts.Check(err)
	defer rows.Close()
	for rows.Next() {
		var text string
		ts.Check(rows.Scan(&text))
		texts = append(texts, text)
	}
	ts.Check(rows.Err())
	return texts
}

// shiftRecord moves the times in a JSON record, and the run ids, which are milliseconds in base 36.
func shiftRecord(record string, offset time.Duration) string {
	field := regexp.MustCompile(`"(\w+)":"([^"]*)"`)
	return field.ReplaceAllStringFunc(record, func(match string) string {
		parts := field.FindStringSubmatch(match)
		key, value := parts[1], parts[2]
		if at, err := time.Parse(time.RFC3339, value); err == nil {
			value = at.Add(offset).Format(time.RFC3339Nano)
		} else if id, err := strconv.ParseInt(value, 36, 64); err == nil && key == "id" {
			value = strconv.FormatInt(id+offset.Milliseconds(), 36)
		}
		return `"` + key + `":"` + value + `"`
	})
}
