package store

import (
	"cmp"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/policy"
)

// The values of queue.state.
const (
	queued  = 0
	ready   = 1
	running = 2
)

type decodedRow struct {
	record string
	run    *Run
}

func (tx *sqlTx) Rows(filter Filter) []Row { return tx.rows(filter.where()) }

func (tx *sqlTx) LaneRows(project, lane string) []Row {
	return tx.rows("lane = ? AND state != ?", []any{laneKey(project, lane), queued})
}

func (tx *sqlTx) rows(condition string, args []any) (found []Row) {
	const mostDecoded = 50_000
	if len(tx.decoded) > mostDecoded {
		clear(tx.decoded)
	}
	var (
		id        ID
		state     int
		record    string
		exactArgs []byte
	)
	tx.each("SELECT id, state, run, args FROM queue WHERE "+condition+" ORDER BY id", args, func() {
		known := tx.decoded[id]
		if known.run == nil || known.record != record {
			known = decodedRow{record, new(Run)}
			tx.decode(record, known.run)
			if len(exactArgs) > 0 {
				known.run.Args = strings.Split(string(exactArgs[1:]), "\x00")
			}
		}
		if tx.err == nil {
			tx.decoded[id] = known
			found = append(found, Row{Run: known.run, Ready: state == ready})
		}
	}, &id, &state, &record, &exactArgs)
	return found
}

func (tx *sqlTx) Count(ref backends.Ref) (waiting, started int) {
	const query = `SELECT count(*) FILTER (WHERE state < ?1), count(*) FILTER (WHERE state = ?1)
		FROM queue WHERE ref = ?2`
	tx.scan(query, []any{running, ref.String()}, &waiting, &started)
	return waiting, started
}

func (tx *sqlTx) PutRow(row Row) {
	state := queued
	if row.Running() {
		state = running
	} else if row.Ready {
		state = ready
	}
	tx.exec("REPLACE INTO queue VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
		row.ID, row.Ref.String(), laneKey(row.Project, row.Lane), row.Caller, policy.PriorityOf(row.Priority),
		state, packArgs(row.Args), tx.encode(row.Run))
}

func (tx *sqlTx) DeleteRow(id ID) {
	delete(tx.decoded, id)
	tx.exec("DELETE FROM queue WHERE id = ?", id)
}

func (tx *sqlTx) LastID() (id ID) {
	const query = "SELECT max((SELECT coalesce(max(id), 0) FROM queue), (SELECT coalesce(max(id), 0) FROM history))"
	tx.scan(query, nil, &id)
	return id
}

func (tx *sqlTx) History(filter Filter) (found []*Run) {
	condition, args := filter.where()
	order := "DESC"
	if filter.From != 0 {
		order = "ASC"
	}
	query := "SELECT run FROM history WHERE " + condition +
		" AND id >= ? AND ? IN ('', outcome) ORDER BY id " + order + " LIMIT ?"
	var record string
	tx.each(query, append(args, filter.From, filter.Outcome, cmp.Or(filter.Limit, -1)), func() {
		run := new(Run)
		tx.decode(record, run)
		found = append(found, run)
	}, &record)
	return found
}

func (tx *sqlTx) PutHistory(run *Run) {
	tx.exec("REPLACE INTO history VALUES (?, ?, ?, ?)", run.Ref.String(), run.ID, run.Outcome, tx.encode(run))
}

func (tx *sqlTx) DeleteHistory(ref backends.Ref, id ID) {
	tx.exec("DELETE FROM history WHERE ref = ? AND id = ?", ref.String(), id)
}

func (tx *sqlTx) Trim(ref backends.Ref, keep int) {
	tx.exec(`DELETE FROM history WHERE ref = ?1 AND id <=
		(SELECT id FROM history WHERE ref = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)`, ref.String(), keep)
}

func (tx *sqlTx) Sweep(project string, upTo ID) {
	tx.exec("DELETE FROM history WHERE id <= ? AND instr(ref, ?) = 1", upTo, prefix(project))
	tx.exec("DELETE FROM turns WHERE served <= ? AND 1 IN (instr(pool, ?), instr(pool, ?))",
		upTo, prefix(project), project+":")
}

func (tx *sqlTx) Summary(ref backends.Ref) (summary Summary, found bool) {
	var record string
	tx.each("SELECT summary FROM services WHERE ref = ?", []any{ref.String()}, func() {
		tx.decode(record, &summary)
		found = true
	}, &record)
	return summary, found
}

func (tx *sqlTx) Summaries() map[backends.Ref]Summary {
	all := map[backends.Ref]Summary{}
	var ref, record string
	tx.each("SELECT ref, summary FROM services", nil, func() {
		var summary Summary
		tx.decode(record, &summary)
		all[parseRef(ref)] = summary
	}, &ref, &record)
	return all
}

func (tx *sqlTx) PutSummary(ref backends.Ref, summary Summary) {
	tx.exec("REPLACE INTO services VALUES (?, ?)", ref.String(), tx.encode(summary))
}

func (tx *sqlTx) DeleteSummary(ref backends.Ref) {
	tx.exec("DELETE FROM services WHERE ref = ?", ref.String())
}

func (tx *sqlTx) Turns(pool string) map[string]int64 {
	turns := map[string]int64{}
	var caller string
	var turn int64
	visit := func() { turns[caller] = turn }
	tx.each("SELECT caller, served FROM turns WHERE pool = ?", []any{pool}, visit, &caller, &turn)
	return turns
}

func (tx *sqlTx) PutTurn(pool, caller string, turn int64) {
	tx.exec("REPLACE INTO turns VALUES (?, ?, ?)", pool, caller, turn)
}

// Pool names what callers take turns at: the service's lane, or else the service.
func Pool(ref backends.Ref, lane string) string {
	return cmp.Or(laneKey(ref.Project, lane), ref.String())
}

func laneKey(project, lane string) string {
	if lane == "" {
		return ""
	}
	return project + ":" + lane
}
