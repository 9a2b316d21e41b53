package compile

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// resolveExecution works out what the service runs, and gives it its pipeline's stages.
func (d *draft) resolveExecution() {
	execution, stages := d.value.Get("execution"), d.value.Get("stages")
	name := executions.typeOf(execution)
	hasOtherType := name != "" && name != typePipeline
	switch {
	case !execution.Sound() || !stages.Sound():
	case stages != nil && (len(executions.present(execution)) > 0 || hasOtherType):
		d.reject(execution, "The service has both stages and something else to run",
			"Stages take the place of a command. Make the command a stage.")
	case len(stages.All()) > 0:
		if execution == nil {
			execution = &lang.Value{Kind: lang.Object, Key: "execution", Place: stages.Place}
		}
		d.value = with(d.value, typed(execution, typePipeline))
		d.checkStageNames(stages)
	case execution == nil || name == "":
		if !d.faulty {
			d.reject(nil, fmt.Sprintf("Service %q has nothing to run", d.id),
				"Give it a command, stages or an execution.")
		}
	default:
		if name, ok := d.resolveType(execution, "execution", executions); ok {
			d.value = with(d.value, typed(execution, name))
			d.linkExecution(name, execution.Get(name))
		}
	}
}

// linkExecution looks up the pipeline, agent or function that a service names.
func (d *draft) linkExecution(kind string, name *lang.Value) {
	switch schema.ExecutionType(kind) {
	case schema.ExecPipeline:
		stages := d.pipelines.merged(name.Text).Get("stages")
		if d.pipelines[name.Text] == nil {
			d.unknown(name, "pipeline", d.pipelines)
		} else if stages != nil {
			d.value = with(d.value, stages)
		}
		d.faulty = d.faulty || stages == nil || !stages.Sound()
	case schema.ExecAgent:
		if d.agents[name.Text] == nil {
			d.unknown(name, "agent", d.agents)
		}
	case schema.ExecFunction:
		if len(d.project.Settings.Handlers) == 0 && !d.warnedOfHandlers {
			d.warnedOfHandlers = true
			d.warn(name, "No file defines the functions",
				"Services that run a function will fail until settings.handlers names their bash files.")
		}
	}
}

func (c *compiler) checkStageNames(stages *lang.Value) {
	seen := map[string]*lang.Value{}
	for _, stage := range stages.All() {
		name := stage.Get("name")
		if first := seen[name.String()]; first != nil && name.Sound() {
			c.fail(name, fmt.Sprintf("Duplicate stage %q", name.Text),
				fmt.Sprintf("It is also declared at %s. Rename one.", first.Place))
		}
		seen[name.String()] = name
	}
}

func (d *draft) checkExecution() {
	s := &d.service
	if s.Execution.Type != schema.ExecFunction {
		d.forbid("execution.args", "is for functions", "Write the command as a list, with its arguments.")
	}
	if s.Execution.Type != schema.ExecAgent {
		for _, field := range []string{"worker_dir", "max_iterations", "max_turns", "monitor_interval"} {
			d.forbid("execution."+field, "is for agents", "Remove it.")
		}
	}
	if argv := s.Execution.Command.Argv; len(argv) > 0 && strings.TrimSpace(argv[0]) == "" {
		d.fail(d.value.Get("execution", "command"), "The command names no program",
			"The first item of the list is the program to run.")
	}
	d.checkProfiles()
}

func (d *draft) checkProfiles() {
	s := &d.service
	if len(s.Stages) == 0 {
		d.forbid("profiles", "is for services with stages", "Remove it, or split the command into stages.")
	}
	var names []string
	for _, stage := range s.Stages {
		names = append(names, stage.Name)
	}
	for _, profile := range d.value.Get("profiles").All() {
		for _, name := range profile.Get("stages").All() {
			unknown := len(names) > 0 && !slices.Contains(names, name.Text)
			if unknown && !d.doc.Full() {
				detail := problem.DidYouMean(name.Text, names, "The stages are "+strings.Join(names, ", ")+".")
				d.fail(name, fmt.Sprintf("Unknown stage %q", name.Text), detail)
			}
		}
	}
	if _, known := s.Profiles[s.UseProfile]; known || s.UseProfile == "" {
		return
	}
	// An inherited use_profile means nothing to a service without profiles.
	if len(s.Profiles) > 0 || d.own.Get("use_profile") != nil {
		otherwise := fmt.Sprintf("Declare the profile in service %q, or remove this.", d.id)
		detail := problem.DidYouMean(s.UseProfile, slices.Sorted(maps.Keys(s.Profiles)), otherwise)
		d.fail(d.value.Get("use_profile"), fmt.Sprintf("Unknown profile %q", s.UseProfile), detail)
	}
}

// completeShell returns the argv that a script is appended to. A shell may be
// given whole, as one string such as "bash -euc", or by its program alone.
func completeShell(shell []string, os ospath.OS) []string {
	switch {
	case len(shell) > 1:
		return shell
	case len(shell) == 0:
		return os.Shell()
	}
	program, flags := shell[0], ""
	for _, flagStart := range []string{" -", " /"} {
		if at := strings.Index(program, flagStart); at >= 0 {
			program, flags = shell[0][:at], shell[0][at:]
		}
	}
	argv := append([]string{program}, strings.Fields(flags)...)
	if rest, ok := strings.CutPrefix(program, "/usr/bin/env "); ok {
		argv = slices.Concat([]string{"/usr/bin/env"}, strings.Fields(rest), argv[1:])
	}
	if flags != "" && isScriptFlag(argv[len(argv)-1]) {
		return argv
	}
	base := path.Base(strings.ReplaceAll(program, `\`, "/"))
	switch strings.TrimSuffix(strings.ToLower(base), ".exe") {
	case "cmd":
		return append(argv, "/d", "/s", "/c")
	case "powershell", "pwsh":
		return append(argv, "-NoProfile", "-Command")
	}
	return append(argv, "-c")
}

// isScriptFlag reports whether a shell takes a script after arg, as after -c, -euc, /c or -Command.
func isScriptFlag(arg string) bool {
	arg = strings.ToLower(arg)
	isFlag := strings.ContainsAny(arg[:1], "-/")
	return isFlag && (arg == "-command" || strings.HasSuffix(arg, "c"))
}
