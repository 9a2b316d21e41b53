package backendtest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/svcplan/svcplan/backends"
)

// The errors that Task Scheduler has for XML.
const (
	unexpectedNode = 0x80041316
	badValue       = 0x80041318
	missingNode    = 0x80041319
	malformed      = 0x8004131a
	tooManyNodes   = 0x8004131d
)

// task is a definition as Task Scheduler reads it.
type task struct {
	XMLName  xml.Name `xml:"http://schemas.microsoft.com/windows/2004/02/mit/task Task"`
	Triggers struct {
		All []trigger `xml:",any"`
	}
	Principal struct {
		ID                  string `xml:"id,attr"`
		User                string `xml:"UserId"`
		LogonType, RunLevel string
	} `xml:"Principals>Principal"`
	Actions struct {
		Context string `xml:",attr"`
		Exec    struct{ Command, Arguments string }
	}
	text string
}

type trigger struct {
	XMLName       xml.Name
	StartBoundary string
	User          string `xml:"UserId"`
	Interval      string `xml:"Repetition>Interval"`

	ScheduleByDay, ScheduleByWeek, ScheduleByMonth, ScheduleByMonthDayOfWeek *days
}

type days struct {
	DaysOfWeek, Months *names
	DaysOfMonth        []string `xml:"DaysOfMonth>Day"`
	Weeks              []string `xml:"Weeks>Week"`
}

type names struct {
	All []struct{ XMLName xml.Name } `xml:",any"`
}

func (n *names) has(name fmt.Stringer) bool {
	isNamed := func(e struct{ XMLName xml.Name }) bool { return e.XMLName.Local == name.String() }
	return n == nil || slices.ContainsFunc(n.All, isNamed)
}

func parseTask(content []byte) (*task, *backends.CommandError) {
	if !bytes.HasPrefix(content, []byte{0xff, 0xfe}) || len(content)%2 != 0 {
		return nil, xmlError(malformed, "Codierung kann nicht gewechselt werden")
	}
	units := make([]uint16, len(content)/2-1)
	_, _ = binary.Decode(content[2:], binary.LittleEndian, units) // the lengths agree
	t := &task{text: string(utf16.Decode(units))}
	decoder := xml.NewDecoder(strings.NewReader(t.text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(t); err != nil || !strings.Contains(t.text, `encoding="UTF-16"`) {
		return nil, xmlError(malformed, "Die Aufgaben-XML ist fehlerhaft")
	}
	switch command := t.Actions.Exec.Command; {
	case len(t.Triggers.All) > 48:
		return nil, xmlError(tooManyNodes, "Triggers")
	case command == "":
		return nil, xmlError(missingNode, "Command")
	case len([]rune(command)) > 260, t.Actions.Context != t.Principal.ID, t.Principal.LogonType == "ServiceAccount":
		return nil, xmlError(badValue, "Actions")
	}
	for _, tr := range t.Triggers.All {
		if err := tr.check(); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func xmlError(result uint32, what string) *backends.CommandError {
	return refusal(1, "FEHLER: Ung\x81ltige Aufgaben-XML (%#x): %s", result, what)
}

func (tr trigger) check() *backends.CommandError {
	switch tr.XMLName.Local {
	case "TimeTrigger", "CalendarTrigger":
		if _, err := tr.start(time.UTC); err != nil {
			return xmlError(missingNode, "StartBoundary")
		}
	case "BootTrigger", "LogonTrigger", "RegistrationTrigger":
	default:
		return xmlError(unexpectedNode, tr.XMLName.Local)
	}
	every := tr.interval()
	inRange := time.Minute <= every && every <= 31*24*time.Hour
	if tr.Interval != "" && !inRange {
		return xmlError(badValue, "Interval")
	}
	return nil
}

func (tr trigger) start(local *time.Location) (time.Time, error) {
	if t, err := time.Parse(time.RFC3339, tr.StartBoundary); err == nil {
		return t, nil
	}
	return time.ParseInLocation("2006-01-02T15:04:05", tr.StartBoundary, local)
}

func (tr trigger) interval() time.Duration {
	var days time.Duration
	_, _ = fmt.Sscanf(tr.Interval, "P%dD", &days) // there may be none
	_, clock, _ := strings.Cut(tr.Interval, "T")
	rest, _ := time.ParseDuration(strings.ToLower(clock))
	return days*24*time.Hour + rest
}

// firesAt takes the worst case where Microsoft is silent: a calendar time that
// the clocks skip is lost, and one that they repeat comes only once.
func (tr trigger) firesAt(t time.Time) bool {
	start, err := tr.start(t.Location())
	if err != nil || t.Before(start) {
		return false
	}
	if tr.XMLName.Local == "TimeTrigger" {
		return t.Equal(start) || tr.Interval != "" && t.Sub(start)%tr.interval() == 0
	}
	clock := t.Format(time.TimeOnly)
	if clock != start.Format(time.TimeOnly) || clock == t.Add(-time.Hour).Format(time.TimeOnly) {
		return false
	}
	return tr.firesOnDay(t)
}

// firesOnDay reports whether a calendar trigger selects the day of t.
func (tr trigger) firesOnDay(t time.Time) bool {
	d := cmp.Or(tr.ScheduleByDay, tr.ScheduleByWeek, tr.ScheduleByMonth, tr.ScheduleByMonthDayOfWeek)
	switch {
	case d == nil, !d.DaysOfWeek.has(t.Weekday()), !d.Months.has(t.Month()):
		return false
	case tr.ScheduleByMonth != nil && !slices.Contains(d.DaysOfMonth, strconv.Itoa(t.Day())):
		return false
	case tr.ScheduleByMonthDayOfWeek == nil:
		return true
	}
	week := (t.Day() + 6) / 7
	if slices.Contains(d.Weeks, strconv.Itoa(week)) {
		return true
	}
	isLastWeek := t.AddDate(0, 0, 7).Month() != t.Month()
	return isLastWeek && slices.Contains(d.Weeks, "Last")
}

// TaskWakeups is [LaunchdWakeups] for a task's XML.
func TaskWakeups(content []byte) (Wakeups, error) {
	t, err := parseTask(content)
	if err != nil {
		return Wakeups{}, err
	}
	return Wakeups{Command: t.argv(), Entries: len(t.Triggers.All), At: func(at time.Time) bool {
		return slices.ContainsFunc(t.Triggers.All, func(tr trigger) bool { return tr.firesAt(at) })
	}}, nil
}

// argv splits the task's command line as the C runtime does.
func (t *task) argv() []string {
	argv := []string{strings.Trim(t.Actions.Exec.Command, `"`)}
	var arg []byte
	begun, quoted, slashes := false, false, 0
	for _, c := range []byte(t.Actions.Exec.Arguments + " ") {
		isSpace := c == ' ' || c == '\t'
		switch {
		case c == '"':
			arg = arg[:len(arg)-(slashes+1)/2]
			begun = true
			if slashes%2 == 1 {
				arg = append(arg, c)
			} else {
				quoted = !quoted
			}
		case !isSpace || quoted:
			arg = append(arg, c)
			begun = true
		case begun:
			argv = append(argv, string(arg))
			arg, begun = nil, false
		}
		slashes++
		if c != '\\' {
			slashes = 0
		}
	}
	return argv
}
