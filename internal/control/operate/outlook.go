package operate

import (
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Outlook is where a run stands that has just been queued. A field is zero if that cannot be known.
type Outlook struct {
	// Position counts from 1, among the runs that wait for its lane, or else for its service.
	Position int `json:"position,omitempty"`
	// LikelyStart goes by how long the runs ahead of it have lately taken.
	LikelyStart time.Time `json:"likely_start,omitzero"`
	// Now is when it was worked out. A run that need not wait starts then.
	Now time.Time `json:"-"`
}

// Outlook returns that of a run which [Operator.Trigger] has accepted.
func (o Operator) Outlook(run *store.Run) Outlook {
	outlook, err := o.outlook(run)
	o.Warn(err) // the run is queued all the same
	return outlook
}

func (o Operator) outlook(run *store.Run) (Outlook, error) {
	f, err := o.Job(run.Ref)
	if err != nil {
		return Outlook{}, err
	}
	active, err := o.Active(run.Project)
	if err != nil {
		return Outlook{}, err
	}
	now := o.Clock.Now().Wall
	if !slices.ContainsFunc(active, func(other *store.Run) bool { return other.ID == run.ID && other.Waiting() }) {
		return Outlook{Position: 1, LikelyStart: now, Now: now}, nil // its runner was quicker
	}
	pool, err := o.pool(f, active, now)
	if err != nil {
		return Outlook{}, err
	}
	outlook := Outlook{Now: now}
	outlook.Position, outlook.LikelyStart = pool.Forecast(int64(run.ID), now)
	if waitsForOthers(f, active) {
		outlook.LikelyStart = time.Time{}
	}
	return outlook, nil
}

// waitsForOthers reports whether a run of f may have to wait for a dependency or a condition.
func waitsForOthers(f *job.File, active []*store.Run) bool {
	svc := &f.Service
	awaited := slices.Concat(svc.After, svc.DependsOn)
	isAwaited := func(run *store.Run) bool { return slices.Contains(awaited, run.Service) }
	return len(svc.Requires)+len(svc.Wants) > 0 || svc.ConditionWait() > 0 || slices.ContainsFunc(active, isAwaited)
}

// pool returns those of the active runs that compete with the runs of f.
func (o Operator) pool(f *job.File, active []*store.Run, now time.Time) (pool policy.Pool, err error) {
	lane := f.Service.Concurrency.Lane
	pool = policy.Pool{Size: f.LaneSize, Members: map[string]policy.Member{}}
	if lane == "" {
		pool.Size = f.Service.Concurrency.MaxInstances
	}
	rivals := map[string]rival{}
	for _, run := range active {
		inLane := lane != "" && run.Lane == lane
		if !inLane && run.Ref != f.Ref() {
			continue
		}
		r, known := rivals[run.Service]
		if !known {
			if r, err = o.rival(run.Ref, now); err != nil {
				return pool, err
			}
			rivals[run.Service], pool.Members[run.Service] = r, r.Member
		}
		if run.Running() || r.admits(run, now) {
			pool.Runs = append(pool.Runs, policy.Contender{
				Service: run.Service, Caller: run.Caller, Priority: policy.PriorityOf(run.Priority),
				Number: int64(run.ID), Started: run.StartedAt,
			})
		}
	}
	pool.Turns, err = store.Read(o.Store, func(tx store.Tx) map[string]int64 {
		return tx.Turns(store.Pool(f.Ref(), lane))
	})
	return pool, err
}

// rival is a service that has runs in a pool.
type rival struct {
	policy.Member
	// file is nil for one that was removed.
	file  *job.File
	state policy.State
}

// admits reports whether a waiting run lacks only a place: no pause, backoff, jitter or condition holds it back.
func (r rival) admits(run *store.Run, now time.Time) bool {
	if r.file == nil || now.Before(run.NotBefore) || run.WaitsFor != "" {
		return false
	}
	return r.state.Admit(&r.file.Service, now, run.IgnoreBackoff) == nil
}

func (o Operator) rival(ref backends.Ref, now time.Time) (r rival, err error) {
	const recent = 20
	if r.file, _ = o.Job(ref); r.file == nil {
		return r, nil
	}
	svc := &r.file.Service
	r.state = o.Summary(r.file).Policy
	if svc.Continuous() {
		return r, nil
	}
	if r.state.Breaker(svc, now) == policy.Closed { // probes go one at a time
		r.Instances = svc.Concurrency.MaxInstances
	}
	history, err := o.History(store.Filter{Project: ref.Project, Service: ref.Service, Limit: recent})
	for _, run := range history {
		if run.Seconds > 0 && run.Outcome != store.Cancelled {
			r.Durations = append(r.Durations, time.Duration(run.Seconds*float64(time.Second)))
		}
	}
	return r, err
}
