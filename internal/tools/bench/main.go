// Bench measures svcplan against its baselines beside a real, throwaway systemd,
// and prints a Markdown table. It needs Linux and root. Run it in the checkout:
//
//	go run ./internal/tools/bench
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/testutil/systemdtest"
)

// programVariable tells the copy of bench that runs beside the manager where svcplan is.
const programVariable = "SVCPLAN_BENCH_PROGRAM"

func main() {
	log.SetFlags(0)
	only := flag.String("only", "first,installed,run,scale,status,hosts",
		"the `groups` to measure; ansible is one more, and takes minutes")
	runs := flag.Int("runs", 5, "how many `times` to measure each thing")
	flag.Parse()
	groups, err := selectGroups(*only)
	switch program := os.Getenv(programVariable); {
	case err != nil:
	case *runs < 1:
		err = errors.New("-runs must be at least 1")
	case program == "":
		err = rerunUnderSystemd()
	default:
		err = report(&bench{program: program, runs: *runs, home: os.Getenv("HOME")}, groups)
	}
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func selectGroups(list string) (groups []func(*bench), err error) {
	known := map[string]func(*bench){
		"first": (*bench).firstApply, "installed": (*bench).installed, "ansible": (*bench).ansible,
		"run": (*bench).oneRun, "scale": (*bench).scale, "status": (*bench).status, "hosts": (*bench).hosts,
	}
	for name := range strings.SplitSeq(list, ",") {
		if known[name] == nil {
			return nil, fmt.Errorf("there is no group %q; see -help", name)
		}
		groups = append(groups, known[name])
	}
	return groups, nil
}

// rerunUnderSystemd builds svcplan and starts this program again in the manager's
// namespaces, so that entering them is no part of any measurement.
func rerunUnderSystemd() (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	self, err := os.Executable()
	if err != nil {
		return err
	}
	m, err := systemdtest.Start(systemdtest.Options{Scope: backends.User, Stock: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, m.Close()) }()

	const mainPackage = "github.com/svcplan/svcplan/cmd/svcplan"
	program := filepath.Join(m.Home, "svcplan")
	build := exec.CommandContext(ctx, "go", "build", "-ldflags=-s -w", "-o", program, mainPackage)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		return err
	}
	inner := m.Command(ctx, self, os.Args[1:]...)
	inner.Env = append(inner.Env, programVariable+"="+program)
	inner.Stdout, inner.Stderr = os.Stdout, os.Stderr
	return inner.Run()
}

func report(b *bench, groups []func(*bench)) error {
	fmt.Printf("%s; medians of %d runs.\n\n", b.hardware(), b.runs)
	fmt.Println("| Work | svcplan | Baseline | Its time | Ratio | Target | Met |\n|---|--:|---|--:|--:|--:|---|")
	for _, measure := range groups {
		measure(b)
		b.reset()
	}
	return b.err
}

func (b *bench) hardware() string {
	cpus, _ := os.ReadFile("/proc/cpuinfo")
	model := runtime.GOARCH
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(cpus); match != nil {
		model = strings.TrimSpace(string(match[1]))
	}
	systemd, _, _ := strings.Cut(b.run("systemctl", "--version").out, " (")
	disk := strings.TrimSpace(b.run("findmnt", "--noheadings", "--output=FSTYPE", "--target", b.home).out)
	return fmt.Sprintf("%d cores of %s, %s, %s, %s", runtime.NumCPU(), model, disk, systemd, runtime.Version())
}
