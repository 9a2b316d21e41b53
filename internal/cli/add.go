package cli

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/svcplan/svcplan/internal/change/adhoc"
	"github.com/svcplan/svcplan/internal/change/apply"
	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/control"
	"github.com/svcplan/svcplan/internal/importer/zinit"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// serviceFlags is the flags of add that describe a service.
type serviceFlags struct {
	*zinit.Service
	flags        *pflag.FlagSet
	env          []string
	dependencies map[string]*[]string
}

func (a *app) addCommand() *cobra.Command {
	var (
		options            apply.Options
		persist, ephemeral bool
	)
	described := newServiceFlags()
	cmd := &cobra.Command{
		Use:     "add [FILE...]",
		Aliases: []string{"add-service"},
		Short:   "Register a service without editing a configuration",
		Long: `Register the services of HCL, JSON or zinit TOML files, or one that the flags
describe, in the project "adhoc" or the one that -f or --project names. Nothing
is started. Unless --persist is given, a reboot takes the services away.`,
		Example: `  svcplan add --name web --exec "python3 -m http.server" --dir ~/site
  svcplan start web
  svcplan add --persist database.toml app.toml`,
		Args: cobra.ArbitraryArgs,
		RunE: a.runs(func(ctx context.Context, files []string) (view.Result, error) {
			request, err := a.addRequest(described, files)
			if err != nil {
				return nil, err
			}
			request.Persist = persist || !ephemeral
			project, done, err := a.adhocProject(options)
			if err != nil {
				return nil, err
			}
			added, err := project.Add(ctx, request)
			done()
			if err != nil {
				return nil, err
			}
			for _, warning := range added[0].Warnings {
				a.warn(warning)
			}
			return view.AddedOf(project.Name, added), nil
		}),
	}
	cmd.Flags().AddFlagSet(described.flags)
	cmd.Flags().BoolVar(&persist, "persist", false, "also write NAME.hcl into the configuration's folder")
	cmd.Flags().BoolVar(&ephemeral, "ephemeral", true, "keep it only until the next reboot")
	cmd.Flags().BoolVar(&options.AllowMissing, "allow-missing", false, "add it although it cannot start yet")
	lockTimeoutFlag(cmd, &options)
	cmd.MarkFlagsMutuallyExclusive("persist", "ephemeral")
	completeFlag(cmd, "restart", schema.RestartAlways, schema.RestartOnFailure, schema.RestartNever)
	return cmd
}

func newServiceFlags() *serviceFlags {
	s := &serviceFlags{
		Service:      zinit.New(),
		flags:        pflag.NewFlagSet("service", pflag.ContinueOnError),
		dependencies: map[string]*[]string{},
	}
	s.flags.StringVar(&s.Name, "name", "", "the service's `ID`")
	s.flags.StringVar(&s.Exec, "exec", "", "the `COMMAND`, as a shell reads it")
	s.flags.StringVar(&s.Dir, "dir", "", "the working `FOLDER` (default home)")
	s.flags.BoolVar(&s.Oneshot, "oneshot", false, "a job that ends, and not a daemon")
	s.flags.StringArrayVarP(&s.env, "env", "e", nil, "set a variable, as `NAME=VALUE`")
	for field, meaning := range map[string]string{
		"after":     "wait for",
		"requires":  "start first, and fail without,",
		"wants":     "start first",
		"conflicts": "never run beside",
	} {
		s.dependencies[field] = s.flags.StringSlice(field, nil, meaning+" the service `ID`")
	}
	s.flags.StringVar(&s.Restart, "restart", s.Restart, "`WHEN`: always, on-failure, never")
	s.flags.Var((*milliseconds)(&s.RestartDelay), "restart-delay", "the first wait before a restart")
	s.flags.Var((*milliseconds)(&s.RestartDelayMax), "restart-delay-max", "the longest wait before a restart")
	s.flags.IntVar(&s.MaxRestarts, "max-restarts", s.MaxRestarts, "give up after `N` restarts; 0 is never")
	return s
}

func (a *app) addRequest(described *serviceFlags, files []string) (r adhoc.Request, err error) {
	var given []string
	described.flags.VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			given = append(given, "--"+f.Name)
		}
	})
	if len(files) == 0 {
		z, err := described.service(given)
		return adhoc.Request{Zinit: []*zinit.Service{z}}, err
	}
	if len(given) > 0 {
		return r, usage("%s does not go with a file", given[0]).
			Remedy("Describe the service either in a file or with flags.")
	}
	for _, path := range files {
		if !strings.EqualFold(filepath.Ext(path), ".toml") {
			r.Files = append(r.Files, path)
			continue
		}
		data, err := a.readInput(path)
		if err != nil {
			return r, err
		}
		z, err := zinit.Read(path, data)
		if err != nil {
			return r, err
		}
		z.Name = cmp.Or(z.Name, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
		z.Dir = workingDir(z.Dir, filepath.Dir(path))
		r.Zinit = append(r.Zinit, z)
	}
	return r, nil
}

func (s *serviceFlags) service(given []string) (_ *zinit.Service, err error) {
	if s.Name == "" || strings.TrimSpace(s.Exec) == "" {
		return nil, usage("add needs a file, or both --name and --exec").Remedy("See `svcplan add --help`.")
	}
	aboutRestarts := func(flag string) bool { return strings.Contains(flag, "restart") }
	if i := slices.IndexFunc(given, aboutRestarts); i >= 0 && s.Oneshot {
		return nil, usage("%s does not go with --oneshot", given[i]).Remedy("Only a daemon is restarted.")
	}
	if strings.HasPrefix(s.Exec, "./") || strings.HasPrefix(s.Exec, "../") {
		s.Dir = cmp.Or(s.Dir, ".")
	}
	s.Dir = workingDir(s.Dir, ".")
	for field, ids := range s.dependencies {
		s.Dependencies[field] = *ids
	}
	s.Env, err = pairs("--env", s.env)
	return s.Service, err
}

// workingDir resolves a relative folder against base.
func workingDir(dir, base string) string {
	if dir == "" || filepath.IsAbs(dir) || strings.HasPrefix(dir, "~") {
		return dir
	}
	abs, _ := filepath.Abs(filepath.Join(base, dir)) // on failure the home folder is used
	return abs
}

// milliseconds is a duration whose bare numbers count as zinit's do.
type milliseconds time.Duration

func (m *milliseconds) Type() string   { return "MS" }
func (m *milliseconds) String() string { return schedule.FormatDuration(time.Duration(*m)) }

func (m *milliseconds) Set(text string) error {
	if strings.Trim(text, "0123456789") == "" {
		text += "ms"
	}
	d, err := schedule.ParseDuration(text)
	*m = milliseconds(d)
	return err
}

// adhocProject returns the project that the flags name, or else the default
// one. Call done before printing anything.
func (a *app) adhocProject(options apply.Options) (p *adhoc.Project, done func(), err error) {
	p = &adhoc.Project{Name: cmp.Or(a.project, adhoc.DefaultProject)}
	var scope string
	if len(a.files) > 0 {
		if p.Name, scope, err = a.identify(); err != nil {
			return nil, nil, err
		}
	}
	if p.Input, err = a.input(); err != nil {
		return nil, nil, err
	}
	if p.Machine, err = a.target.Resolve(scope); err != nil {
		return nil, nil, err
	}
	p.Input.Host = lang.Host(p.Machine.Facts)
	p.Applier, done = a.applier(p.Machine, options)
	return p, done, cmp.Or(control.CheckProjectName(p.Name), control.CheckReadable(p.Machine))
}
