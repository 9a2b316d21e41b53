package execute

import (
	"context"
	"path/filepath"

	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/job"
)

// Lookup returns one of the job's variables.
func (e *Env) Lookup(name string) (value string, isSet bool) {
	_, isSet = e.vars[canonical(name)]
	return e.vars.get(name), isSet
}

// Path returns the folders of the job's PATH.
func (e *Env) Path() []string {
	if path, isSet := e.Lookup("PATH"); isSet {
		return filepath.SplitList(path)
	}
	return e.file.Path
}

// ForSystemProgram returns e, unless the job's account is missing. It then returns the runner's own rights, with
// nothing that the job or its user has a say in, so that the machine's mailer can still report that.
func (e *Env) ForSystemProgram(ctx context.Context) *Env {
	if !e.lacksUser() {
		return e
	}
	bare := &job.File{Scope: e.file.Scope, StateDir: e.file.StateDir, Home: "/"}
	bare.Path = []string{"/usr/local/sbin", "/usr/sbin", "/usr/bin", "/bin"}
	return Prepare(ctx, bare, e.source)
}

// ReadFile reads a file that one of the job's variables names, with no more rights than an env_file gets.
func (e *Env) ReadFile(path string) ([]byte, error) {
	return e.user.ReadInput(e.resolve(path), textfile.MaxSize)
}
