package report

import (
	"bytes"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gofrs/flock"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/internal/run/store"
)

func TestPrometheusReadsTheText(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	summary := store.Summary{
		Policy:      policy.State{Failures: 5, Tripped: true},
		CooldownEnd: now.Add(time.Minute),
		Totals: store.Totals{
			Success: 7, Failed: 5, LastSuccess: now,
			MinSeconds: 0.25, MeanSeconds: 2, MaxSeconds: 9,
		},
	}
	runningAndTwoQueued := []*store.Run{{StartedAt: now}, {}, {}}
	text := Prometheus([]Sample{
		SampleOf(backends.Ref{Project: "home", Service: "backup"}, summary, runningAndTwoQueued, now),
		SampleOf(backends.Ref{Project: "home", Service: "new"}, store.Summary{}, nil, now),
	})
	parser := expfmt.NewTextParser(model.LegacyValidation)
	parsed, err := parser.TextToMetricFamilies(bytes.NewReader(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	got := map[string]float64{}
	for name, family := range parsed {
		for _, metric := range family.GetMetric() {
			key := name
			for _, label := range metric.GetLabel()[1:] {
				key += " " + label.GetValue()
			}
			got[key] = metric.GetGauge().GetValue() + metric.GetCounter().GetValue()
		}
	}
	for key, want := range map[string]float64{
		"runs_total backup success":             7,
		"runs_total backup failed":              5,
		"runs_total new failed":                 0,
		"run_duration_min_seconds backup":       0.25,
		"run_duration_mean_seconds backup":      2,
		"run_duration_max_seconds backup":       9,
		"last_success_timestamp_seconds backup": 1.8e9,
		"last_success_timestamp_seconds new":    0,
		"circuit_breaker_state backup open":     1,
		"circuit_breaker_state backup closed":   0,
		"circuit_breaker_state new closed":      1,
		"consecutive_failures backup":           5,
		"queue_depth backup":                    2,
		"running backup":                        1,
		"trouble backup":                        1,
		"trouble new":                           0,
	} {
		if value, found := got["svcplan_"+key]; !found || value != want {
			t.Errorf("%s is %v (found: %v), want %v", key, value, found, want)
		}
	}
}

func TestStateFoldersShareAFile(t *testing.T) {
	sample := func(project string, running int) []Sample {
		return []Sample{{Ref: backends.Ref{Project: project, Service: "job"}, Running: running}}
	}
	running := func(text []byte) (lines []string) {
		t.Helper()
		parser := expfmt.NewTextParser(model.LegacyValidation)
		if _, err := parser.TextToMetricFamilies(bytes.NewReader(text)); err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		for line := range strings.Lines(string(text)) {
			if rest, found := strings.CutPrefix(line, "svcplan_running"); found {
				lines = append(lines, strings.TrimSpace(rest))
			}
		}
		return lines
	}
	const odd = "C:\\b \"c\"\n"
	text := append(Prometheus(sample("released", 0)), "# From \"/z\"\nsvcplan_running{torn\n"...)
	for range 2 {
		text = merge(text, "/a", sample("home", 1))
		text = merge(text, odd, slices.Concat(sample("home", 2), sample("work", 3)))
	}
	want := []string{
		`{project="home",service="job"} 1`,
		`{project="home",service="job",state_dir="C:\\b \"c\"\n"} 2`,
		`{project="work",service="job"} 3`,
	}
	if got := running(text); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if again := merge(text, "/a", sample("home", 1)); !bytes.Equal(again, text) {
		t.Errorf("an update with no news gave\n%s", again)
	}
	if got := running(merge(text, odd, nil)); !slices.Equal(got, want[:1]) {
		t.Errorf("got %q", got)
	}
}

func TestWritersOfOneFileLoseNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "svcplan.prom")
	projects := []string{"a", "b", "c", "d"}
	var writers sync.WaitGroup
	start := make(chan struct{})
	for _, project := range projects {
		state := statedir.Local(t.TempDir())
		db := store.At(state.RunsDB())
		defer db.Close()
		err := db.Transact(store.Mode{Write: true}, func(tx store.Tx) error {
			tx.PutSummary(backends.Ref{Project: project, Service: "job"}, store.Summary{MetricsFile: path})
			return nil
		})
		unit := store.DirOn(store.OSDisk{}, state, backends.Ref{Project: project, Service: backends.QueueKeeper})
		if err := errors.Join(err, unit.SaveFindings(store.Findings{Troubled: []string{"job"}})); err != nil {
			t.Fatal(err)
		}
		writers.Go(func() {
			<-start
			if err := WriteMetrics(state, db, path); err != nil {
				t.Error(err)
			}
		})
	}
	close(start)
	writers.Wait()
	for _, project := range projects {
		want := `svcplan_trouble{project="` + project + `",service="job"} 1`
		if !bytes.Contains(readMetrics(path), []byte(want)) {
			t.Errorf("there is no %s", want)
		}
	}
}

func TestAHeldMetricsLockIsGivenUpOn(t *testing.T) {
	state := statedir.Local(t.TempDir())
	lock := flock.New(filepath.Join(state.Dir, "metrics.lock"))
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		err := WriteMetrics(state, nil, filepath.Join(state.Dir, "svcplan.prom"))
		waited := time.Since(began).Truncate(time.Second)
		if err == nil || !strings.Contains(err.Error(), lock.Path()) || waited != 2*time.Second {
			t.Errorf("after %s: %v", waited, err)
		}
	})
}
