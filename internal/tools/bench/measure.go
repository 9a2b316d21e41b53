package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"
)

// bench runs and times commands. After the first failure it does nothing more.
type bench struct {
	program, home string
	runs          int
	err           error
}

// sample is one run of a command.
type sample struct {
	took time.Duration
	peak int64 // bytes of memory
	out  string
}

func (b *bench) check(err error) { b.err = cmp.Or(b.err, err) }

func (b *bench) run(argv ...string) sample {
	if b.err != nil {
		return sample{}
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir = b.home
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		b.err = fmt.Errorf("%.200s: %w\n%.2000s%.2000s", cmd, err, &stdout, &stderr)
		return sample{}
	}
	return sample{took: time.Since(start), peak: peakMemory(cmd.ProcessState), out: stdout.String()}
}

func (b *bench) svcplan(args ...string) sample {
	return b.run(append([]string{b.program}, args...)...)
}

func (b *bench) systemctl(args ...string) sample {
	return b.run(append([]string{"systemctl", "--user"}, args...)...)
}

// write puts a file in the home folder, and returns its name.
func (b *bench) write(name, content string) string {
	b.check(os.WriteFile(filepath.Join(b.home, name), []byte(content), 0o644))
	return name
}

func (b *bench) stateDir() string { return filepath.Join(b.home, ".local/state/svcplan") }
func (b *bench) unitDir() string  { return filepath.Join(b.home, ".config/systemd/user") }

// reset leaves a machine on which svcplan has never run.
func (b *bench) reset() {
	b.systemctl("stop", "svcplan.*")
	b.run("rm", "-rf", b.unitDir(), filepath.Join(b.home, ".local"))
	b.systemctl("daemon-reload")
	b.run("sync", "--file-system", b.home) // or the next fsync would pay for this
}

// then is the cost of one command after another.
func (s sample) then(next sample) sample {
	return sample{took: s.took + next.took, peak: max(s.peak, next.peak)}
}

// medians takes the measurements in turn, so that a slow period affects all alike.
func medians(runs int, measurements ...func() sample) []sample {
	samples := make([][]sample, len(measurements))
	for range runs {
		for i, measure := range measurements {
			samples[i] = append(samples[i], measure())
		}
	}
	results := make([]sample, len(measurements))
	for i, list := range samples {
		slices.SortFunc(list, func(a, b sample) int { return cmp.Compare(a.took, b.took) })
		results[i].took = (list[(runs-1)/2].took + list[runs/2].took) / 2
		results[i].peak = slices.MaxFunc(list, func(a, b sample) int { return cmp.Compare(a.peak, b.peak) }).peak
	}
	return results
}

// row is one line of the table.
type row struct {
	work, baseline string
	target         float64
	// maxMB bounds svcplan's peak memory, unless it is zero.
	maxMB int64
}

func (b *bench) print(r row, ours, theirs sample) {
	if b.err == nil {
		fmt.Println(r.format(ours, theirs))
	}
}

// printWithin prints the row of work that has a time to keep within, and no baseline.
func (b *bench) printWithin(work string, ours sample, limit time.Duration) {
	if b.err == nil {
		fmt.Printf("| %s | %s, %d MB | | | | %g s | %s |\n",
			work, milliseconds(ours), ours.peak/1e6, limit.Seconds(), verdict(ours.took <= limit))
	}
}

func verdict(met bool) string {
	if met {
		return "yes"
	}
	return "**no**"
}

func (r row) format(ours, theirs sample) string {
	ratio := float64(ours.took) / float64(theirs.took)
	cost := milliseconds(ours)
	target := fmt.Sprintf("%gx", r.target)
	met := ratio <= r.target
	if r.maxMB > 0 {
		mb := ours.peak / 1e6
		cost += fmt.Sprintf(", %d MB", mb)
		target += fmt.Sprintf(", %d MB", r.maxMB)
		met = met && mb < r.maxMB
	}
	return fmt.Sprintf("| %s | %s | %s | %s | %.3gx | %s | %s |",
		r.work, cost, r.baseline, milliseconds(theirs), ratio, target, verdict(met))
}

func milliseconds(s sample) string {
	decimals := 0
	if s.took < 100*time.Millisecond {
		decimals = 1
	}
	return strconv.FormatFloat(s.took.Seconds()*1000, 'f', decimals, 64) + " ms"
}
