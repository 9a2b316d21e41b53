package execute

import (
	"path/filepath"

	"github.com/svcplan/svcplan/internal/host/textfile"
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

// ReadFile reads a file that one of the job's variables names, with no more rights than an env_file gets.
func (e *Env) ReadFile(path string) ([]byte, error) {
	return e.user.ReadInput(e.resolve(path), textfile.MaxSize)
}
