package launchd

import (
	"maps"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/wake"
)

const (
	// quarter divides the distance between any two time zones, in minutes. So a
	// set of minutes that repeats with it is the same wherever the machine goes.
	quarter = 15
	// maxEntries bounds the entries for one calendar.
	maxEntries = 200
	// anyValue leaves a field out of an entry.
	anyValue = -1
)

// entry is one item of StartCalendarInterval. It never has both a day and a
// weekday: accounts of how launchd combines those disagree.
type entry struct{ minute, hour, day, weekday, month int }

// wakeups is a job's wake-ups in launchd's terms. StartInterval is of no use: it
// counts from the load, and loses the ticks that fall in sleep.
type wakeups struct {
	hourly   []int // minutes of every hour
	dated    []entry
	atLoad   bool
	hold     time.Duration
	warnings []string
}

func (b *backend) planWakeups(asked backends.Wakeups) (*wakeups, error) {
	w := &wakeups{}
	for _, c := range asked.Calendars {
		zone, err := b.zones.Lookup(c.Zone)
		if err != nil {
			return nil, err
		}
		if c.Zone == "" {
			w.addLocal(c, zone)
		} else {
			w.addZoned(c, zone)
		}
		w.holdForSeconds(time.Duration(c.Second) * time.Second)
	}
	for _, cycle := range wake.Cycles(asked) {
		w.addInterval(cycle.Interval, cycle.Offset)
	}
	// WatchPaths misses an edit in place inside a folder, subfolders, and by its manual other events too.
	if len(asked.WatchPaths) > 0 {
		w.addInterval(time.Minute, 0)
	}
	if len(asked.AfterRun) > 0 {
		w.addPoll(wake.Poll(asked.AfterRun))
	}
	if len(asked.AfterStartup) > 0 {
		w.atLoad = true
		w.hold = max(w.hold, slices.Max(asked.AfterStartup))
	}
	// launchd makes up for sleep, but not for the time that the machine was off.
	if asked.CatchUp && len(w.hourly)+len(w.dated) > 0 {
		w.atLoad = true
	}
	return w, nil
}

func (w *wakeups) addInterval(interval, offset time.Duration) {
	step := wake.Grid(interval, quarter*time.Minute)
	if step%time.Minute == 0 {
		w.hourly = append(w.hourly, wake.Steps(int(offset%step/time.Minute), int(step/time.Minute), 60)...)
		w.holdForSeconds(offset)
	} else {
		step = time.Minute
		w.addPoll(step)
	}
	if step != interval {
		w.warn("an interval of "+wake.Format(interval), "every "+wake.Format(step))
	}
}

// holdForSeconds has the runner wait out the rest of an offset that is not whole minutes.
func (w *wakeups) holdForSeconds(offset time.Duration) {
	if offset%time.Minute != 0 {
		w.atLoad = true
		w.hold = max(w.hold, time.Minute)
	}
}

func (w *wakeups) addPoll(step time.Duration) {
	w.hourly = append(w.hourly, wake.Steps(0, int(step/time.Minute), 60)...)
	w.atLoad = true
	w.hold = max(w.hold, step)
}

// addZoned covers a calendar in a named zone, whatever the machine's zone is or becomes.
func (w *wakeups) addZoned(c backends.Calendar, zone *wake.Zone) {
	var minutes []int
	for _, minute := range c.Minutes {
		minutes = append(minutes, wake.Steps(minute%quarter, quarter, 60)...)
	}
	for _, end := range zone.GapEnds(c) {
		minutes = append(minutes, wake.Steps(end.Minute()%quarter, quarter, 60)...)
	}
	minutes = wake.Set(minutes)
	w.hourly = append(w.hourly, minutes...)
	everyHour := len(c.Hours) == 24 && wake.EveryDay(wake.Split(c)[0])
	if len(minutes) > len(c.Minutes) || !everyHour {
		w.warn("the time zone "+c.Zone, wake.Hourly(len(minutes)))
	}
}

func (w *wakeups) addLocal(c backends.Calendar, zone *wake.Zone) {
	for _, part := range wake.Split(c) {
		exact := w.addExact(part)
		if !exact {
			w.warn("this calendar in a few entries", "at some other times too")
		}
	}
	// What launchd does with a time that the clocks skip is not documented.
	for _, gapEnd := range wake.Yearly(zone.GapEnds(c)) {
		w.addExact(gapEnd)
	}
}

// addExact adds an entry for each combination of c's fields. If launchd cannot
// take that, it leaves fields out, and reports false.
func (w *wakeups) addExact(c backends.Calendar) (exact bool) {
	months := choices(c.Months, 12)
	weekdays := choices(c.Weekdays, 7)
	days := choices(c.Days, 31)
	hours := choices(c.Hours, 24)
	exact = true
	if weekdays[0] != anyValue && days[0] != anyValue {
		weekdays, exact = []int{anyValue}, false
	}
	for _, field := range []*[]int{&months, &weekdays, &days, &hours} {
		count := len(months) * len(weekdays) * len(days) * len(hours) * len(c.Minutes)
		if count > maxEntries && len(*field) > 1 {
			*field, exact = []int{anyValue}, false
		}
	}
	for _, month := range months {
		for _, weekday := range weekdays {
			for _, day := range days {
				for _, hour := range hours {
					for _, minute := range c.Minutes {
						w.dated = append(w.dated, entry{minute, hour, day, weekday, month})
					}
				}
			}
		}
	}
	return exact
}

func choices(values []int, all int) []int {
	if len(values) == all {
		return []int{anyValue}
	}
	return values
}

func (w *wakeups) warn(cannot, often string) {
	if warning := wake.Superset("launchd", cannot, often); !slices.Contains(w.warnings, warning) {
		w.warnings = append(w.warnings, warning)
	}
}

// entries returns the value of StartCalendarInterval, without repeats.
func (w *wakeups) entries() []map[string]int {
	var list []map[string]int
	seen := map[entry]bool{}
	add := func(e entry) {
		if !seen[e] && !seen[hourlyAt(e.minute)] {
			seen[e] = true
			list = append(list, e.dict())
		}
	}
	for _, minute := range wake.Set(w.hourly) {
		add(hourlyAt(minute))
	}
	for _, e := range w.dated {
		add(e)
	}
	return list
}

func hourlyAt(minute int) entry { return entry{minute, anyValue, anyValue, anyValue, anyValue} }

func (e entry) dict() map[string]int {
	dict := map[string]int{"Minute": e.minute, "Hour": e.hour, "Day": e.day, "Weekday": e.weekday, "Month": e.month}
	maps.DeleteFunc(dict, func(_ string, value int) bool { return value == anyValue })
	return dict
}
