package execute

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Inputs returns the stamps of the env files and secret files that e was made from.
func (e *Env) Inputs() store.Inputs {
	if len(e.inputs) == 0 {
		return store.Inputs{}
	}
	inputs := store.Inputs{Salt: rand.Text(), Stamps: map[string]string{}}
	for path, state := range e.inputs {
		inputs.Stamps[path] = stamp(inputs.Salt, state)
	}
	return inputs
}

// stamp is salted, because an env file may hold a password.
func stamp(salt, state string) string {
	mac := hmac.New(sha256.New, []byte(salt))
	mac.Write([]byte(state))
	return fmt.Sprintf("%.8x", mac.Sum(nil))
}

// stateOfEnv leaves out comments and order, which no process could notice.
func stateOfEnv(vars variables) string { return fmt.Sprintf("%q", vars.list()) }

// stateOfSecret does not read the file, since a plan reads no secret.
func stateOfSecret(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return "", err
	}
	return fmt.Sprint(info.Size(), info.ModTime().UnixNano()), nil
}

// Input is a file that a daemon reads only as it starts.
type Input struct {
	// Field is "env_file", or "secret NAME".
	Field, Path string
	// Err is why a new start would fail on it.
	Err error
}

// ChangedInputs lists the files that are no longer as the daemon's latest process found them.
func ChangedInputs(f *job.File, daemon store.DaemonState) (changed []Input) {
	compare := func(field, path, state string, err error) {
		if err != nil || hasChanged(path, state, daemon) {
			changed = append(changed, Input{field, path, err})
		}
	}
	user, err := f.User()
	if err != nil {
		return nil // the checks of a plan report that
	}
	for _, path := range f.Service.EnvFile {
		vars, _, err := readEnvFile(user, path)
		compare("env_file", path, stateOfEnv(vars), err)
	}
	for _, name := range slices.Sorted(maps.Keys(f.Service.Secrets)) {
		if path := f.Service.Secrets[name].FromFile; path != "" {
			state, err := stateOfSecret(path)
			compare("secret "+name, path, state, err)
		}
	}
	return changed
}

func hasChanged(path, state string, daemon store.DaemonState) bool {
	if was, stamped := daemon.Inputs.Stamps[path]; stamped {
		return was != stamp(daemon.Inputs.Salt, state)
	}
	// The runner is of the first release, or could not read the file.
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() &&
		info.ModTime().After(daemon.Started) && info.ModTime().Before(time.Now())
}
