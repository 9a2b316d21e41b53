package policy

import (
	"maps"
	"slices"
	"time"
)

// Pool is the runs that compete for the places of a lane, or of one service.
type Pool struct {
	// Size is how many may run at once.
	Size int
	// Turns are those that callers last had.
	Turns map[string]int64
	// Members are the services of the runs, by id.
	Members map[string]Member
	Runs    []Contender
}

// Member is a service in a [Pool].
type Member struct {
	// Instances is how many of its runs may overlap.
	Instances int
	// Durations are those of its recent runs. A daemon has none.
	Durations []time.Duration
}

// Contender is a run in a [Pool].
type Contender struct {
	Service, Caller string
	Priority        Priority
	Number          int64
	// Started is zero for one that waits.
	Started time.Time
}

// occupant is a run that holds a place until end, which is a guess unless known.
type occupant struct {
	service string
	end     time.Time
	known   bool
}

// Forecast plays the pool forward, with no new arrivals, until the waiting run with that number
// starts. It returns the run's position among those that wait, from 1, and its start. That is zero
// if the history does not tell when a run ends that could make room for it.
func (p Pool) Forecast(number int64, now time.Time) (position int, start time.Time) {
	var running []occupant
	for _, run := range p.Runs {
		if !run.Started.IsZero() {
			running = append(running, p.occupy(run.Service, run.Started, now))
		}
	}
	waiting := p.lines()
	turns, lastTurn := map[string]int64{}, int64(0)
	for caller, turn := range p.Turns {
		turns[caller], lastTurn = turn, max(lastTurn, turn)
	}
	for known := true; ; {
		i := p.next(waiting, running, turns)
		if i < 0 && len(running) == 0 {
			return 0, time.Time{} // it is not among those that wait
		}
		if i < 0 {
			known = known && !slices.ContainsFunc(running, func(o occupant) bool { return !o.known })
			slices.SortStableFunc(running, func(a, b occupant) int { return a.end.Compare(b.end) })
			now, running = running[0].end, running[1:]
			continue
		}
		run := waiting[i][0]
		position++
		if run.Number == number && known {
			return position, now
		} else if run.Number == number {
			return position, time.Time{}
		}
		lastTurn++
		turns[run.Caller] = lastTurn
		running = append(running, p.occupy(run.Service, now, now))
		if waiting[i] = waiting[i][1:]; len(waiting[i]) == 0 {
			waiting = slices.Delete(waiting, i, i+1)
		}
	}
}

// lines sorts the waiting runs into one line for each caller of each service. Only the
// first of a line can be next, which keeps a long queue cheap.
func (p Pool) lines() [][]Contender {
	inOrder := func(a, b Contender) int { return FairOrder(a.ticket(0), b.ticket(0)) }
	lines := map[[2]string][]Contender{}
	for _, run := range slices.SortedFunc(slices.Values(p.Runs), inOrder) {
		if key := [2]string{run.Service, run.Caller}; run.Started.IsZero() {
			lines[key] = append(lines[key], run)
		}
	}
	return slices.Collect(maps.Values(lines))
}

func (c Contender) ticket(served int64) Ticket {
	return Ticket{Served: served, Priority: c.Priority, Number: c.Number}
}

// next returns the index of the line whose first run gets a place now, or -1.
func (p Pool) next(waiting [][]Contender, running []occupant, turns map[string]int64) int {
	if len(running) >= max(p.Size, 1) {
		return -1
	}
	instances := map[string]int{}
	for _, o := range running {
		instances[o.service]++
	}
	best, bestTicket := -1, Ticket{}
	for i, line := range waiting {
		run := line[0]
		ticket := run.ticket(turns[run.Caller])
		hasRoom := instances[run.Service] < max(p.Members[run.Service].Instances, 1)
		if hasRoom && (best < 0 || FairOrder(ticket, bestTicket) < 0) {
			best, bestTicket = i, ticket
		}
	}
	return best
}

// occupy expects a run to last as long as the median of those that lasted longer than it has so far.
func (p Pool) occupy(service string, started, now time.Time) occupant {
	const guess = 24 * time.Hour // only for the order, in which it ends late
	outlasted := func(d time.Duration) bool { return d <= now.Sub(started) }
	longer := slices.DeleteFunc(slices.Sorted(slices.Values(p.Members[service].Durations)), outlasted)
	if len(longer) == 0 {
		return occupant{service: service, end: now.Add(guess)}
	}
	return occupant{service: service, end: started.Add(longer[len(longer)/2]), known: true}
}
