package main

import (
	"database/sql"
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/store"
)

// oneRun starts the runner as its timer would, once for each due time.
func (b *bench) oneRun() {
	b.apply(b.write("run.hcl", `project = "`+project+`"
service "true" {
  command = ["/bin/true"]
  timeout = 5
  schedule { interval = "1s" }
}`))
	b.systemctl("stop", "svcplan.*")
	state := statedir.Local(b.stateDir())
	// Both sides start on a machine that has been idle.
	at := func(offset time.Duration, argv ...string) func() sample {
		return func() sample {
			start := time.Now().Add(time.Second - offset).Truncate(time.Second).Add(offset)
			time.Sleep(time.Until(start))
			return b.run(argv...)
		}
	}
	runner := at(50*time.Millisecond, b.program, "run", state.Project(project).Job("true"))
	runner() // the first run makes the store
	db := store.At(state.RunsDB())
	successes := func() int {
		defer db.Close()
		history, err := db.History(store.Filter{Outcome: store.Success})
		b.check(err)
		return len(history)
	}
	before := successes()
	n := 4 * b.runs
	m := medians(n, runner, at(550*time.Millisecond, "flock", "lock", "timeout", "5", "/bin/true"))
	if recorded := successes() - before; recorded != n {
		b.check(fmt.Errorf("%d starts of the runner recorded %d runs", n, recorded))
	}
	b.print(row{
		work:     "One recorded run of `/bin/true`",
		baseline: "`flock FILE timeout 5 /bin/true`",
		target:   2.5,
	}, m[0], m[1])
}

func (b *bench) status() {
	const services, few, factor = 1000, 10_000, 100
	b.apply(b.write("status.hcl", hclConfig(services, false)))
	path := statedir.Local(b.stateDir()).RunsDB()
	b.check(record(path, services, few))
	b.run("cp", path, path+".few")
	b.check(multiply(path, factor))
	b.check(os.Rename(path, path+".many"))
	b.run("sync", "--file-system", b.home)
	with := func(suffix string) func() sample {
		return func() sample {
			b.check(os.Rename(path+suffix, path))
			defer func() { b.check(os.Rename(path, path+suffix)) }()
			return b.svcplan("status")
		}
	}
	m := medians(b.runs, with(".many"), with(".few"))
	b.print(row{
		work:     "`status`, 1,000 services, 1,000,000 runs",
		baseline: "the same with 10,000 runs",
		target:   2,
	}, m[0], m[1])
}

// record stores n runs of the last minutes, spread over the services.
func record(path string, services, n int) error {
	db := store.At(path)
	defer db.Close()
	return db.Transact(store.Mode{Write: true}, func(tx store.Tx) error {
		for i := range n {
			at := time.Now().Add(time.Duration(i-n) * 10 * time.Millisecond)
			ref := backends.Ref{Project: project, Service: serviceID(i % services)}
			run := store.Run{ID: max(store.IDAt(at), tx.LastID()+1), Ref: ref, QueuedAt: at, StartedAt: at}
			run.Cause = store.BySchedule
			result := store.Result{Outcome: store.Success, ExitCode: new(0), Attempts: 1, Seconds: 0.001}
			run.End(result, at.Add(time.Millisecond))
			summary, _ := tx.Summary(ref)
			store.Archive(tx, run, &summary)
			tx.PutSummary(ref, summary)
		}
		return nil
	})
}

// multiply copies the history into earlier hours. Recording a million runs one
// by one would take minutes.
func multiply(path string, factor int) error {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.Exec(`WITH RECURSIVE hours(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM hours WHERE n + 1 < ?)
		INSERT INTO history SELECT ref, id - n * 3600000, outcome, run FROM history, hours ORDER BY 1, 2`, factor)
	return err
}
