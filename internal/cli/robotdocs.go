package cli

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/problem"
)

func (a *app) robotDocsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "robot-docs",
		Short:   "Describe every command, flag and exit code in JSON",
		Example: "  svcplan robot-docs | jq '.data.commands[].name'",
	}
	cmd.RunE = a.runs(func(context.Context, []string) (view.Result, error) {
		a.json = true
		return reference(cmd.Root()), nil
	})
	return cmd
}

var exitCodes = []view.ExitCode{
	{Status: 0, Meaning: "Done, or nothing to do"},
	{
		Status: 1, Codes: []problem.Code{problem.Usage, problem.ConfigInvalid, problem.RunFailed},
		Meaning: "Bad usage or configuration; the awaited run failed; the output could not be written; " +
			"or `status --check` found trouble",
	},
	{Status: exitDifferences, Meaning: "There are differences: `plan --detailed-exitcode`, `drift`, `fmt --check`"},
	{
		Status: 21, Codes: []problem.Code{problem.Service},
		Meaning: "Not installed, locked, a stale plan, a failed check, or an apply that was rolled back",
	},
	{
		Status: 22, Codes: []problem.Code{problem.CommandFailed},
		Meaning: "The scheduler refused; the error has its `command`, `status` and `stderr`",
	},
	{
		Status: 23, Codes: []problem.Code{problem.CorruptState},
		Meaning: "A stored file is corrupt; run `svcplan repair`",
	},
}

// reference describes the command tree.
func reference(root *cobra.Command) view.Reference {
	r := view.Reference{Version: currentVersion(), ExitCodes: exitCodes}
	r.GlobalFlags = describeFlags(root.PersistentFlags())
	for _, cmd := range root.Commands() {
		if cmd.IsAvailableCommand() {
			r.Commands = append(r.Commands, describeCommand(cmd))
		}
	}
	return r
}

func describeCommand(cmd *cobra.Command) view.Command {
	return view.Command{
		Name: cmd.Name(), Aliases: view.List(cmd.Aliases), Group: cmd.GroupID, Usage: "svcplan " + cmd.Use,
		Summary: cmd.Short, Description: cmd.Long, Example: cmd.Example, Flags: describeFlags(cmd.LocalFlags()),
	}
}

func describeFlags(flags *pflag.FlagSet) []view.Flag {
	described := []view.Flag{}
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Hidden || f.Name == "help" {
			return
		}
		value, text := pflag.UnquoteUsage(f)
		if f.Value.Type() == "bool" {
			value = ""
		}
		described = append(described, view.Flag{
			Name: "--" + f.Name, Shorthand: f.Shorthand, Usage: text,
			Value: value, Type: f.Value.Type(), Default: f.DefValue,
		})
	})
	return described
}
