package launchd

import (
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/clock"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/schema"
)

func (j launchdJob) convertSchedules() {
	atLoad := lex.IsTrue(j.take("RunAtLoad").text())
	keepAlive := j.take("KeepAlive")
	if onDemand := j.take("OnDemand"); onDemand != nil && keepAlive == nil { // the old name, and its opposite
		keepAlive = &property{scalar: !lex.IsTrue(onDemand.text())}
	}
	isDaemon := j.convertKeepAlive(keepAlive)
	if isDaemon {
		return
	}

	var schedules []*hcltext.Block
	for _, c := range clock.Merge(j.clocks()) {
		b := j.AddClock(c)
		convert.SetCatchUp(b, true, c.LongestGap())
		schedules = append(schedules, b)
	}
	if seconds, ok := j.dict["StartInterval"].number(); ok && seconds > 0 {
		j.take("StartInterval")
		schedules = append(schedules, j.AddInterval(j.where("StartInterval"), time.Duration(seconds)*time.Second))
	}
	if b := j.convertWatchPaths(); b != nil {
		schedules = append(schedules, b)
	}
	if atLoad && len(schedules) > 0 {
		schedules[0].Set("run_on_startup", convert.True)
	} else if atLoad {
		j.Add("schedule", "").Set("after_startup", hcltext.Literal(0))
	}
}

// convertWatchPaths adds a schedule and returns it, if the job watches whole paths.
func (j launchdJob) convertWatchPaths() *hcltext.Block {
	var paths []hcltext.Expr
	for _, item := range j.dict["WatchPaths"].items() {
		path := item.text()
		isWhole := strings.HasPrefix(path, "/") || strings.HasPrefix(path, "~/")
		if !isWhole || strings.Contains(path, "*") || strings.ContainsFunc(path, unicode.IsControl) {
			return nil
		}
		paths = append(paths, hcltext.String(path))
	}
	if len(paths) == 0 {
		return nil
	}
	j.take("WatchPaths")
	b := j.Add("schedule", "")
	b.Set("watch", hcltext.List(paths))
	return b
}

// convertKeepAlive makes the job a daemon if it is kept alive, and reports whether it did.
func (j launchdJob) convertKeepAlive(keepAlive *property) bool {
	afterSuccess := keepAlive.take("SuccessfulExit")
	afterCrash := keepAlive.take("Crashed")
	if keepAlive != nil && len(keepAlive.dict) > 0 {
		j.Omit(j.where("KeepAlive"), "KeepAlive "+asJSON(keepAlive),
			"No trigger watches paths, other jobs or the network. A condition can check them at each run.")
	}
	dependsOnExit := afterSuccess != nil || afterCrash != nil
	if !lex.IsTrue(keepAlive.text()) && !dependsOnExit {
		return false
	}
	b := j.Add("schedule", "")
	b.Set("continuous", convert.True)
	if seconds, ok := j.take("ThrottleInterval").number(); ok && seconds >= 0 {
		b.Set("restart_delay", convert.Duration(time.Duration(seconds)*time.Second))
	}
	switch {
	case lex.IsTrue(afterSuccess.text()), afterCrash != nil && !lex.IsTrue(afterCrash.text()):
		j.Differs(j.where("KeepAlive"), "It was restarted only after a clean exit, and now is after any.")
	case dependsOnExit:
		j.In("lifecycle").Set("restart", hcltext.String(schema.RestartOnFailure))
	}
	return true
}

// clocks reads StartCalendarInterval.
func (j launchdJob) clocks() (clocks []clock.Clock) {
	const key = "StartCalendarInterval"
	for _, entry := range j.take(key).items() {
		original := asJSON(entry) // before its keys are taken
		if c, ok := takeClock(entry); ok {
			clocks = append(clocks, c)
		} else {
			j.Omit(j.where(key), key+" "+original, "It is not a time that a clock shows.")
		}
	}
	return clocks
}

// takeClock reads one entry of StartCalendarInterval, where a key that is left out matches all.
func takeClock(entry *property) (c clock.Clock, ok bool) {
	for field, key := range []string{"Minute", "Hour", "Day", "Month", "Weekday"} {
		value := entry.take(key)
		if value == nil {
			continue
		}
		n, isNumber := value.number()
		if field == clock.DayOfWeek && n == 7 {
			n = 0
		}
		low, high := clock.Bounds(field)
		inRange := low <= n && n <= high
		if !isNumber || !inRange {
			return c, false
		}
		c.Fields[field] = []int{n}
	}
	c.EitherDay = c.Fields[clock.DayOfMonth] != nil && c.Fields[clock.DayOfWeek] != nil
	hasOnlyKnownKeys := entry.dict != nil && len(entry.dict) == 0
	return c, hasOnlyKnownKeys && c.Possible()
}
