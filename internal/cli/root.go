package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/svcplan/svcplan/internal/machine"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/schema"
)

// Commands returns the command tree, for generating manuals from it.
func Commands() *cobra.Command { return new(app).root() }

func (a *app) root() *cobra.Command {
	cobra.EnableCommandSorting = false
	cobra.MousetrapHelpText = "" // or cobra takes a start by Task Scheduler for a double click
	root := &cobra.Command{
		Use:   "svcplan",
		Short: "Plan and apply scheduled jobs and daemons",
		Long: `svcplan turns one description of a machine's scheduled jobs and daemons into
systemd units, launchd agents or Windows tasks. It shows the change first, makes
all of it or none, and notices when somebody undoes it.`,
		Example: `  svcplan init     # write a starter svcplan.hcl
  svcplan plan     # see what would change
  svcplan apply    # make it so
  svcplan status   # see how the jobs are doing`,
		Args: unknownCommand,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if a.verbose {
				a.target.Trace = a.tracer()
			}
			return cmp.Or(refuseEmpty(cmd.Flags()), a.parseFacts())
		},
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	wantsVersion := root.Flags().Bool("version", false, "the same as the version command")
	root.RunE = func(cmd *cobra.Command, args []string) error {
		if *wantsVersion {
			return a.versionCommand().RunE(cmd, args)
		}
		return cmd.Help()
	}
	root.SetIn(a.stdin)
	root.SetOut(&a.checkedOut)
	root.SetErr(a.stderr)
	root.SetHelpFunc(a.help)
	root.SetFlagErrorFunc(flagError)
	root.SetGlobalNormalizationFunc(flagAliases)
	a.globalFlags(root)

	for _, group := range a.commandGroups() {
		root.AddGroup(&group.Group)
		for _, cmd := range group.commands {
			cmd.GroupID = group.ID
			cmd.Args = asUsageError(cmd.Args)
			root.AddCommand(cmd)
		}
	}
	root.SetHelpCommandGroupID("about")
	return root
}

func (a *app) globalFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringArrayVarP(&a.files, "file", "f", nil, "read the file or folder `PATH`; repeat for layers")
	flags.StringArrayVar(&a.vars, "var", nil, "give a variable a value, as `NAME=VALUE`")
	flags.StringArrayVar(&a.varFiles, "var-file", nil, "set variables from the file `PATH`")
	flags.StringVar(&a.target.Scope, "scope", "", "work in user or system `SCOPE`")
	flags.StringVar(&a.target.Backend, "backend", "", "the `SCHEDULER`: systemd, launchd or schtasks")
	flags.StringArrayVar(&a.facts, "host", nil, "set os, arch, name, user, home or zone, as `FACT=VALUE`")
	flags.StringVar(&a.target.Root, "root", "", "work on the file tree at `DIR`, with no scheduler")
	flags.StringVar(&a.project, "project", "", "the project's `NAME`")
	flags.BoolVarP(&a.json, "json", "J", false, "print one JSON object (also --robot)")
	flags.BoolVarP(&a.verbose, "verbose", "v", false, "show each call to the scheduler, and its time")
	completeFlag(root, "scope", schema.ScopeUser, schema.ScopeSystem)
	completeFlag(root, "backend", machine.BackendNames()...)
}

// flagAliases gives flags their second names.
func flagAliases(_ *pflag.FlagSet, name string) pflag.NormalizedName {
	switch name {
	case "robot":
		return "json"
	case "sync":
		return "wait"
	}
	return pflag.NormalizedName(name)
}

// refuseEmpty keeps an unset shell variable from passing for a flag that was left
// out: --root "$DIR" would change the real machine, and --target "$ID" all of it.
func refuseEmpty(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(f *pflag.Flag) {
		empty := f.Value.Type() == "string" && f.Value.String() == ""
		if list, ok := f.Value.(pflag.SliceValue); ok {
			empty = len(list.GetSlice()) == 0 || slices.Contains(list.GetSlice(), "")
		}
		if empty && err == nil {
			err = usage("--%s was given an empty value", f.Name).
				Remedy("Give it one, or leave the flag out. If it comes from a variable, that is not set.")
		}
	})
	return err
}

func (a *app) parseFacts() (err error) {
	if a.target.Facts, err = pairs("--host", a.facts); err != nil {
		return err
	}
	warned := map[string]bool{}
	for _, pair := range a.facts {
		fact, value, _ := strings.Cut(pair, "=")
		if last := a.target.Facts[fact]; value != last && !warned[fact] {
			warned[fact] = true
			const format = "--host %s is given more than once, and only the last counts: %s. " +
				"For several machines, list them in host blocks and pass `--all-hosts` to validate or to plan --base."
			a.warn(fmt.Sprintf(format, fact, last))
		}
	}
	return nil
}

// pairs parses the NAME=VALUE values of a repeated flag.
func pairs(flag string, values []string) (map[string]string, error) {
	parsed := make(map[string]string, len(values))
	for _, pair := range values {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, usage("%s %q is not NAME=VALUE", flag, pair).Remedy("Write it as in `" + flag + " name=web1`.")
		}
		parsed[name] = value
	}
	return parsed, nil
}

// usage reports a mistake on the command line.
func usage(format string, args ...any) *problem.Error {
	return problem.New(problem.Usage, format, args...)
}

func seeHelp(cmd *cobra.Command) string { return "See `" + cmd.CommandPath() + " --help`." }

func unknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, cmd := range root.Commands() {
		if !cmd.Hidden {
			names = append(append(names, cmd.Name()), cmd.Aliases...)
		}
	}
	return usage("unknown command %q", args[0]).Remedy(problem.DidYouMean(args[0], names, seeHelp(root)))
}

func flagError(cmd *cobra.Command, err error) error {
	remedy := seeHelp(cmd)
	if !cmd.HasParent() && cmd.Flags().NArg() > 0 {
		return unknownCommand(cmd, cmd.Flags().Args())
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
		if name := unknown.GetSpecifiedName(); len(name) > 1 {
			remedy = problem.DidYouMean("--"+name, names, remedy)
		}
	}
	return usage("%w", err).Remedy(remedy)
}

// asUsageError makes cobra's errors about arguments and flag groups usage
// errors. A command that says nothing of its arguments takes none.
func asUsageError(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		switch {
		case err != nil:
		case check != nil:
			err = check(cmd, args)
		case len(args) > 0:
			return usage("%s takes no arguments, and got %q", cmd.Name(), args[0]).
				Remedy("A configuration is named with -f. " + seeHelp(cmd))
		}
		if _, explained := errors.AsType[*problem.Error](err); err == nil || explained {
			return err
		}
		return usage("%s: %w", cmd.Name(), err).Remedy("Usage: `" + cmd.UseLine() + "`. " + seeHelp(cmd))
	}
}
