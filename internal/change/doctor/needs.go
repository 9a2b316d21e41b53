package doctor

import (
	"cmp"
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/schema"
)

// The checks of what jobs need.
const (
	programsCheck = "programs"
	foldersCheck  = "working-folders"
	filesCheck    = "input-files"
)

// missing is something that a service needs and the machine does not have.
type missing struct {
	backends.Finding
	service string
}

// inspector looks for what jobs need. It never runs a program or reads a file that it finds.
type inspector struct {
	*machine.Machine
	lookups  map[string]error
	withCRLF map[string]string
	users    map[string]*account.User
	missing  []missing
	reported map[missing]bool
	// metricsFile is the last one that was checked.
	metricsFile string
	// bundlesOnly passes over the programs that the machine would have to provide.
	bundlesOnly bool
}

func newInspector(m *machine.Machine) *inspector {
	return &inspector{
		Machine: m, lookups: map[string]error{}, users: map[string]*account.User{}, reported: map[missing]bool{},
		withCRLF: map[string]string{},
	}
}

func (in *inspector) inspect(jobs []*job.File) []missing {
	for _, f := range jobs {
		for _, command := range commandsOf(f) {
			in.checkCommand(f, command)
		}
		in.checkSendmail(f)
		if in.Live() {
			in.checkEnv(f)
		}
	}
	return in.missing
}

// report records a finding about a job, unless it has been recorded already.
func (in *inspector) report(f *job.File, check string, status backends.Status, message, action string) {
	id := f.Service.ID
	finding := backends.Finding{Name: check, Status: status, Message: id + ": " + message, Action: action}
	need := missing{Finding: finding, service: id}
	if !in.reported[need] {
		in.reported[need] = true
		in.missing = append(in.missing, need)
	}
}

// commandsOf lists all that a job may start.
func commandsOf(f *job.File) []schema.Command {
	s := &f.Service
	commands := []schema.Command{s.Execution.Command}
	for _, stage := range job.Stages(s) {
		commands = append(commands, stage.Command)
	}
	if s.Execution.Type == schema.ExecFunction {
		commands = append(commands, schema.Command{Argv: []string{"bash"}})
	}
	if f.Agent != nil {
		commands = append(commands, f.Agent.Command, f.Agent.Monitor)
	}
	if s.Condition != nil {
		commands = append(commands, s.Condition.Command)
	}
	if s.Health != nil {
		commands = append(commands, s.Health.Command)
	}
	for _, notify := range s.Notify {
		commands = append(commands, notify.Command)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Secrets)) {
		commands = append(commands, s.Secrets[name].FromCommand)
	}
	return commands
}

func (in *inspector) checkCommand(f *job.File, command schema.Command) {
	switch shell := f.Service.Shell; {
	case len(command.Argv) > 0:
		in.checkProgram(f, command.Argv[0], backends.Fail)
		in.checkBundledArguments(f, command.Argv, backends.Fail)
		in.checkLineEnds(f, command.Argv)
	case command.Script != "" && len(shell) > 0:
		if intact := in.checkQuoting(f, command.Script); !intact {
			return
		}
		// What a script will start cannot be known for certain.
		for _, program := range append(scriptPrograms(shell, command.Script), shell[0]) {
			in.checkProgram(f, program, backends.Warn)
		}
		in.checkLineEnds(f, strings.Fields(command.Script))
		if len(f.Bundles) > 0 {
			for _, c := range readScript(shell, command.Script, f.Home).calls {
				in.checkBundledArguments(f, c, backends.Warn)
			}
		}
	}
}

func (in *inspector) checkLineEnds(f *job.File, argv []string) {
	if !in.Live() || in.bundlesOnly {
		return
	}
	dir := cmp.Or(f.Service.WorkingDir, f.Home)
	if isShell := len(argv) > 1 && strings.HasSuffix(argv[0], "sh"); isShell {
		argv = argv[:2]
	} else { // so that one look serves every job of a program
		argv = argv[:min(1, len(argv))]
	}
	key := strings.Join(slices.Concat([]string{dir, f.Service.User}, argv, f.Path), "\x00")
	script, known := in.withCRLF[key]
	if !known {
		script = process.ScriptWithCRLF(in.userOf(f), argv, f.Path, dir)
		in.withCRLF[key] = script
	}
	if script != "" {
		in.report(f, programsCheck, backends.Warn, script+" has Windows line ends (CRLF), and will not run",
			"Save it with LF.")
	}
}

func (in *inspector) checkProgram(f *job.File, program string, status backends.Status) {
	dir := cmp.Or(f.Service.WorkingDir, f.Home)
	isBundled := in.checkBundledProgram(f, program, dir, status)
	if isBundled || in.bundlesOnly || !in.RunsThisBinary() {
		return
	}
	key := strings.Join(append([]string{program, dir}, f.Path...), "\x00")
	err, known := in.lookups[key]
	if !known {
		err = in.lookPath(program, f.Path, dir)
		in.lookups[key] = err
	}
	switch {
	case err == nil:
		in.checkProgramAsUser(f, program, dir)
	case filepath.Base(program) != program:
		in.report(f, programsCheck, status, "cannot run "+err.Error(),
			"Correct the path, or put an executable file there.")
	default:
		action := "Install it, or add its folder to the service's `path`."
		if found, err := exec.LookPath(program); err == nil {
			action = fmt.Sprintf("Your shell finds it at %s, but jobs do not get your PATH. "+
				"Add `path = [%q]` to the service.", found, filepath.Dir(found))
		}
		in.report(f, programsCheck, status, program+" is not on the job's PATH", action)
	}
}

// lookPath also accepts a program that only the tree under --root has.
func (in *inspector) lookPath(program string, path []string, dir string) error {
	_, err := process.LookPath(program, path, dir)
	if err == nil || in.Live() {
		return err
	}
	inTree := make([]string, len(path))
	for i, folder := range path {
		inTree[i] = in.OnDisk(folder)
	}
	if filepath.IsAbs(program) {
		program = in.OnDisk(program)
	}
	if _, treeErr := process.LookPath(program, inTree, in.OnDisk(dir)); treeErr == nil {
		return nil
	}
	return err
}

// summarise returns what is missing as findings, with a pass for each check that found nothing.
func summarise(needs []missing) []backends.Finding {
	var findings []backends.Finding
	for _, check := range []backends.Finding{
		pass(programsCheck, "every job finds its programs"),
		pass(foldersCheck, "every working folder exists"),
		pass(filesCheck, "every env file, secret file and handler is in place"),
	} {
		before := len(findings)
		for _, need := range needs {
			if need.Name == check.Name {
				findings = append(findings, need.Finding)
			}
		}
		if len(findings) == before {
			findings = append(findings, check)
		}
	}
	return findings
}
