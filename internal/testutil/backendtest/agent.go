package backendtest

import (
	"errors"
	"fmt"
	"os"
	"path"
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
	if a.Label == "" || len(a.ProgramArguments) == 0 || !path.IsAbs(a.ProgramArguments[0]) {
		return a, errors.New("a job needs a label and a program")
	}
	ranges := map[string][2]int{"Minute": {0, 59}, "Hour": {0, 23}, "Day": {1, 31}, "Weekday": {0, 7}, "Month": {1, 12}}
	for _, entry := range a.StartCalendarInterval {
		for key, value := range entry {
			if r, known := ranges[key]; !known || value < r[0] || value > r[1] {
				return a, fmt.Errorf("%s cannot be %d", key, value)
			}
		}
	}
	return a, nil
}

// LaunchdWakeups reads a property list, and returns whether it is sure to start
// its job at a moment, given in the machine's zone. Where accounts of launchd
// differ, it believes the one with fewer starts.
func LaunchdWakeups(content []byte) (Wakeups, error) {
	a, err := parseAgent(content)
	return Wakeups{Command: a.ProgramArguments, Entries: len(a.StartCalendarInterval), At: func(t time.Time) bool {
		clock := map[string]int{"Minute": t.Minute(), "Hour": t.Hour(), "Day": t.Day(), "Weekday": int(t.Weekday()), "Month": int(t.Month())}
	entries:
		for _, entry := range a.StartCalendarInterval {
			for key, value := range entry {
				if clock[key] != value {
					continue entries
				}
			}
			return t.Second() == 0
		}
		return false
	}}, err
}

// Wakeups is what a simulator makes of a unit's triggers.
type Wakeups struct {
	Command []string
	Entries int
	At      func(time.Time) bool
}
