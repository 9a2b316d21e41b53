package execute

import "github.com/svcplan/svcplan/internal/host/textfile"

// Lookup returns one of the job's variables.
func (e *Env) Lookup(name string) (value string, isSet bool) {
	_, isSet = e.vars[canonical(name)]
	return e.vars.get(name), isSet
}

// ReadFile reads a file that one of the job's variables names, with no more rights than an env_file gets.
func (e *Env) ReadFile(path string) ([]byte, error) {
	return e.user.ReadInput(e.resolve(path), textfile.MaxSize)
}
