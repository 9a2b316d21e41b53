package execute

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/host/statedir"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/logs"
	"github.com/svcplan/svcplan/schema"
)

// maxSecret is about the most that Linux lets one variable hold.
const maxSecret = 128<<10 - 256

// Installed returns the source of an installed service: this process's
// environment, and the secrets that apply captured.
func Installed(f *job.File) Source {
	project := statedir.Local(f.StateDir).Project(f.Project)
	log := logs.NewFile(project.Log(f.Service.ID), func(error) {}) // the run's own writer warns of this log
	return Source{Environ: os.Environ(), Log: log.Add, FromEnv: func(name string, _ schema.Secret) (string, error) {
		// The file comes first: this process may be older than the value in its unit.
		value, err := os.ReadFile(project.Secret(f.Service.ID, name))
		if embedded, ok := secret.Extract([]byte(os.Getenv(secret.Variable(name))))[name]; ok && err != nil {
			return embedded, nil
		}
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("no value is stored; run `svcplan apply` with %s set", f.Service.Secrets[name].FromEnv)
		}
		return string(value), err
	}}
}

// Preloaded returns the source with the job's from_env secrets as they are now.
func (s Source) Preloaded(f *job.File) Source {
	values, failures := map[string]string{}, map[string]error{}
	for name, declared := range f.Service.Secrets {
		if declared.FromEnv != "" {
			values[name], failures[name] = s.FromEnv(name, declared)
		}
	}
	s.FromEnv = func(name string, _ schema.Secret) (string, error) { return values[name], failures[name] }
	return s
}

// readSecrets reads all that it can, and returns the first failure. Commands
// come last, so that they can use the other secrets.
func (e *Env) readSecrets(ctx context.Context) (failure error) {
	names := slices.Sorted(maps.Keys(e.svc.Secrets))
	for _, commands := range []bool{false, true} {
		for _, name := range names {
			if e.svc.Secrets[name].FromCommand.IsZero() == commands {
				continue
			}
			value, err := e.readSecret(ctx, name)
			switch {
			case err != nil:
			case len(value) > maxSecret:
				err = errors.New("the value is too long for an environment variable")
			case strings.ContainsRune(value, 0):
				err = errors.New("the value has a NUL, which an environment variable cannot hold")
			default:
				e.secrets[name] = value
				e.vars.set(name, value)
				e.masks = logs.NewSecrets(slices.Collect(maps.Values(e.secrets)))
				continue
			}
			failure = cmp.Or(failure, fmt.Errorf("secret %s: %w", name, err))
		}
	}
	return failure
}

func (e *Env) readSecret(ctx context.Context, name string) (string, error) {
	declared := e.svc.Secrets[name]
	var out limitedBuffer
	switch {
	case declared.FromEnv != "":
		return e.source.FromEnv(name, declared)
	case declared.FromFile != "":
		e.inputs[declared.FromFile], _ = stateOfSecret(declared.FromFile) // reading says why not
		content, err := e.user.ReadInput(declared.FromFile, maxSecret+1)
		if err != nil {
			return "", fmt.Errorf("%s: %w", declared.FromFile, pathless(err))
		}
		if textfile.HasByteOrderMark(content) {
			const marked = "secret %s: %s begins with a byte order mark, which is part of the value; remove it"
			e.warnings = append(e.warnings, fmt.Sprintf(marked, name, declared.FromFile))
		}
		out.data.Write(content)
	default:
		if err := e.Call(ctx, Helper{Command: declared.FromCommand, NeedsNoFolder: true, secret: &out}); err != nil {
			return "", fmt.Errorf("from_command: %w", err)
		}
	}
	// Editors and echo end the value with a line break that is no part of it.
	value, ended := strings.CutSuffix(out.String(), "\n")
	if ended {
		value = strings.TrimSuffix(value, "\r")
	}
	return value, nil
}

// Expand replaces $NAME and ${NAME} by the service's secret of that name.
func (e *Env) Expand(text string) (expanded string, err error) {
	names := slices.SortedFunc(maps.Keys(e.svc.Secrets), func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, name := range names {
		value, known := e.secrets[name]
		for _, form := range []string{"${" + name + "}", "$" + name} {
			pairs = append(pairs, form, value)
			if !known && strings.Contains(text, form) {
				err = fmt.Errorf("secret %s could not be read", name)
			}
		}
	}
	return strings.NewReplacer(pairs...).Replace(text), err
}
