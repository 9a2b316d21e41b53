package backendtest

import (
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"time"

	"howett.net/plist"
)

// agent is a property list as launchd reads it.
type agent struct {
	Label                 string
	ProgramArguments      []string
	EnvironmentVariables  map[string]string
	RunAtLoad             bool
	KeepAlive             any
	ExitTimeOut           int
	StartCalendarInterval []map[string]int
	WatchPaths            []string
}

func readAgent(file string) (agent, error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return agent{}, err
	}
	return parseAgent(content)
}

func parseAgent(content []byte) (a agent, err error) {
	if _, err := plist.Unmarshal(content, &a); err != nil {
		return a, err
	}
	hasProgram := len(a.ProgramArguments) > 0 && path.IsAbs(a.ProgramArguments[0])
	if a.Label == "" || !hasProgram {
		return a, errors.New("a job needs a label and a program")
	}
	ranges := map[string][2]int{"Minute": {0, 59}, "Hour": {0, 23}, "Day": {1, 31}, "Weekday": {0, 7}, "Month": {1, 12}}
	for _, entry := range a.StartCalendarInterval {
		for key, value := range entry {
			r, known := ranges[key]
			inRange := r[0] <= value && value <= r[1]
			if !known || !inRange {
				return a, fmt.Errorf("%s cannot be %d", key, value)
			}
		}
	}
	return a, nil
}

// LaunchdWakeups reads a property list. The result's At reports whether launchd is
// sure to start the job at a moment, given in the machine's zone. Where descriptions
// of launchd differ, it follows the one with fewer starts.
func LaunchdWakeups(content []byte) (Wakeups, error) {
	a, err := parseAgent(content)
	return Wakeups{
		Command: a.ProgramArguments, Entries: len(a.StartCalendarInterval), At: a.firesAt, Watched: a.WatchPaths,
	}, err
}

func (a agent) firesAt(t time.Time) bool {
	clock := map[string]int{
		"Minute": t.Minute(), "Hour": t.Hour(), "Day": t.Day(), "Weekday": int(t.Weekday()), "Month": int(t.Month()),
	}
	matches := func(entry map[string]int) bool {
		for key, value := range entry {
			if clock[key] != value {
				return false
			}
		}
		return true
	}
	return t.Second() == 0 && slices.ContainsFunc(a.StartCalendarInterval, matches)
}

// Wakeups is a unit's triggers as a simulator reads them.
type Wakeups struct {
	Command []string
	Entries int
	At      func(time.Time) bool
	// Watched are the paths that the scheduler itself watches.
	Watched []string
}
