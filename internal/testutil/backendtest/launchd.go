package backendtest

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/svcplan/svcplan/backends"
)

// Launchd simulates launchctl for one domain.
type Launchd struct {
	// Domain is the only domain that exists, and Dir the folder that it loads at startup.
	Domain, Dir string
	// NoDesktop makes a gui domain answer as it does over SSH.
	NoDesktop bool
	// Legacy makes print-disabled use the words of macOS 12.
	Legacy bool

	mu       sync.Mutex
	jobs     map[string]*launchdJob
	disabled map[string]bool
	// busy counts the bootstraps of a label that will fail after its bootout.
	busy    map[string]int
	started processes
}

type launchdJob struct {
	agent
	path    string
	process *process
	// spawnFailed means that the latest start found nothing to execute.
	spawnFailed bool
	// unloading counts the prints that still show the job after its bootout.
	unloading int
}

// NewLaunchd returns a user's desktop session, and the configuration that reaches it.
func NewLaunchd(t *testing.T) (*Launchd, backends.Config) {
	sim := &Launchd{
		Domain:   "gui/501",
		jobs:     map[string]*launchdJob{},
		disabled: map[string]bool{},
		busy:     map[string]int{},
	}
	config := simulatedConfig(t, sim.Exec)
	sim.Dir = filepath.Join(config.Home, "Library/LaunchAgents")
	t.Cleanup(sim.started.killAll)
	return sim, config
}

// Reboot ends every job and loads those in Dir that are not disabled.
func (sim *Launchd) Reboot() {
	sim.mu.Lock()
	defer sim.mu.Unlock()
	sim.started.killAll()
	clear(sim.jobs)
	clear(sim.busy)
	paths, _ := filepath.Glob(filepath.Join(sim.Dir, "[^.]*.plist"))
	for _, path := range paths {
		_ = sim.bootstrap(path) // a bad one is only logged
	}
}

// Exec is a [backends.Exec].
func (sim *Launchd) Exec(ctx context.Context, argv ...string) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	sim.mu.Lock()
	defer sim.mu.Unlock()
	out, err := sim.run(argv)
	if err != nil {
		err.Argv = argv
		return nil, err
	}
	return []byte(out), nil
}

func (sim *Launchd) run(argv []string) (string, *backends.CommandError) {
	if len(argv) < 3 || argv[0] != "launchctl" {
		return "", refusal(64, "Usage: launchctl <subcommand> ...")
	}
	verb, target := argv[1], argv[2]
	if verb == "kill" {
		target = argv[len(argv)-1]
	}
	label, inDomain := strings.CutPrefix(target+"/", sim.Domain+"/")
	label = strings.TrimSuffix(label, "/")
	switch {
	case !inDomain:
		return "", refusal(112, "Could not find domain for %s", target)
	case sim.NoDesktop:
		return "", refusal(125, "%s failed: 125: Domain does not support specified action", verb)
	case label != "":
		return sim.onJob(verb, label, argv[2])
	case verb == "bootstrap" && len(argv) == 4:
		return "", sim.bootstrap(argv[3])
	case verb == "print":
		return sim.Domain + " = {\n}\n", nil
	case verb == "print-disabled":
		return sim.printDisabled(), nil
	}
	panic(fmt.Sprintf("%q would act on the whole domain", argv))
}

func (sim *Launchd) onJob(verb, label, signal string) (string, *backends.CommandError) {
	job := sim.jobs[label]
	switch {
	case verb == "enable" || verb == "disable":
		sim.disabled[label] = verb == "disable"
	case job == nil && verb == "bootout":
		return "", refusal(3, "Boot-out failed: 3: No such process")
	case job == nil:
		return "", refusal(113, "Bad request.\nCould not find service %q in domain for user gui: 501", label)
	case verb == "print":
		return sim.print(job), nil
	case job.unloading > 0:
		return "", refusal(36, "%s failed: 36: Operation now in progress", verb)
	case verb == "bootout":
		job.unloading = 1
		if job.process.alive() {
			job.process.signal(syscall.SIGTERM)
			return "", refusal(36, "Boot-out failed: 36: Operation now in progress")
		}
	case verb == "kickstart":
		sim.start(job)
	case verb == "kill" && !job.process.alive():
		return "", refusal(3, "No process to signal.")
	case verb == "kill":
		signals := map[string]os.Signal{"SIGINT": os.Interrupt, "SIGTERM": syscall.SIGTERM, "SIGKILL": os.Kill}
		job.process.signal(signals[signal])
	default:
		return "", refusal(64, "Unrecognized subcommand: %s", verb)
	}
	return "", nil
}

func (sim *Launchd) bootstrap(path string) *backends.CommandError {
	catchAll := refusal(5, "Bootstrap failed: 5: Input/output error\n"+
		"Try re-running the command as root for richer errors.")
	a, err := readAgent(path)
	if err != nil {
		return catchAll
	}
	if info, err := os.Stat(path); err != nil || info.Mode()&0o022 != 0 {
		return refusal(122, "%s: Path had bad ownership/permissions", path)
	}
	switch {
	case sim.disabled[a.Label]:
		return refusal(119, "Bootstrap failed: 119: Service is disabled")
	case sim.jobs[a.Label] != nil:
		return catchAll
	case sim.busy[a.Label] > 0:
		sim.busy[a.Label]--
		if sim.busy[a.Label] > 0 {
			return refusal(37, "Bootstrap failed: 37: Operation already in progress")
		}
		return catchAll
	}
	job := &launchdJob{agent: a, path: path}
	sim.jobs[a.Label] = job
	if a.RunAtLoad || a.KeepAlive != nil {
		sim.start(job)
	}
	return nil
}

func (sim *Launchd) start(job *launchdJob) {
	if job.process.alive() {
		return
	}
	var env []string
	for name, value := range job.EnvironmentVariables {
		env = append(env, name+"="+value)
	}
	job.process = sim.started.spawn(job.ProgramArguments, env)
	job.spawnFailed = job.process == nil
}

func (sim *Launchd) print(job *launchdJob) string {
	alive := job.process.alive()
	if job.unloading > 0 && !alive {
		delete(sim.jobs, job.Label)
		sim.busy[job.Label] = 2
	}
	var out strings.Builder
	fmt.Fprintf(&out, "%s/%s = {\n\tpath = %s\n\n\targuments = {\n", sim.Domain, job.Label, job.path)
	for _, arg := range job.ProgramArguments {
		fmt.Fprintf(&out, "\t\t%s\n", arg)
	}
	out.WriteString("\t}\n\n\tenvironment = {\n")
	for name, value := range job.EnvironmentVariables {
		fmt.Fprintf(&out, "\t\t%s => %s\n", name, value)
	}
	out.WriteString("\t}\n\n\tspawned by = {\n\t\tpid = 1\n\t\tstate = active\n\t}\n\n")
	fmt.Fprintf(&out, "\texit timeout = %d\n", job.ExitTimeOut)
	const idle = "\tstate = not running\n\tlast exit code = "
	switch {
	case alive:
		fmt.Fprintf(&out, "\tstate = running\n\tpid = %d\n}\n", job.process.cmd.Process.Pid)
	case job.spawnFailed:
		out.WriteString(idle + "78: EX_CONFIG\n\tjob state = spawn failed\n}\n")
	case job.process == nil:
		out.WriteString(idle + "(never exited)\n}\n")
	default:
		fmt.Fprintf(&out, idle+"%d\n}\n", job.process.cmd.ProcessState.ExitCode())
	}
	return out.String()
}

func (sim *Launchd) printDisabled() string {
	words := map[bool]string{true: "disabled", false: "enabled"}
	if sim.Legacy {
		words = map[bool]string{true: "true", false: "false"}
	}
	var out strings.Builder
	for label, disabled := range sim.disabled {
		fmt.Fprintf(&out, "\t%q => %s\n", label, words[disabled])
	}
	return "disabled services = {\n" + out.String() + "}\n"
}
