package apply

import (
	"bytes"
	"fmt"
	"os"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/secret"
)

// captureSecrets finds the value of each from_env secret, and adds the ones
// that differ from what is stored to the plan.
func (a *Applier) captureSecrets(d *draft) error {
	d.secrets = map[string]map[string]string{}
	var missing []backends.Finding
	for i := range d.Services {
		s := &d.Services[i]
		// Repairing and removing leave a stored value alone, whatever the caller has set.
		wanted := manifest.Find(d.Goal.Services, s.ID()) != nil
		if len(s.Captures) == 0 {
			continue
		}
		if !wanted && d.Change(s.ID()) == nil {
			continue
		}
		values := map[string]string{}
		var rotated []string
		for _, name := range s.SecretNames() {
			stored, err := os.ReadFile(a.folder(d.Goal.Project).Secret(s.ID(), name))
			isStored := err == nil
			given, isSet := a.lookupEnv(s.Captures[name])
			preferEnv := wanted || !isStored
			// CI gives a secret that nobody has defined as an empty variable.
			isEmpty := isSet && given == ""
			if isEmpty && wanted && isStored {
				d.Warnings = append(d.Warnings, keptSecret(s, name, stored))
			}
			switch {
			case given != "" && preferEnv:
				values[name] = given
			case isStored:
				values[name] = string(stored)
			default:
				missing = append(missing, unsetSecret(s, name, isEmpty))
				continue
			}
			changed := isStored && values[name] != string(stored)
			if changed || a.embedsOtherValue(s, name, values[name]) {
				rotated = append(rotated, name)
			}
		}
		d.secrets[s.ID()] = values
		if len(rotated) > 0 && d.Applied.Service(s.ID()) != nil {
			d.Rotate(s.ID(), rotated)
		}
	}
	return refuse(missing...)
}

func keptSecret(s *manifest.Service, name string, stored []byte) string {
	outcome := "so the stored value is kept"
	if len(stored) == 0 {
		outcome = "and so is the stored value"
	}
	return fmt.Sprintf("%s: secret %s comes from %s, which is empty, %s.", s.ID(), name, s.Captures[name], outcome)
}

func unsetSecret(s *manifest.Service, name string, isEmpty bool) backends.Finding {
	state := "not set"
	if isEmpty {
		state = "empty"
	}
	return backends.Finding{
		Status: backends.Fail,
		Message: fmt.Sprintf("%s: secret %s comes from %s, which is %s, and no value is stored",
			s.ID(), name, s.Captures[name], state),
		Action: "Set the variable and try again; later applies can do without it. " +
			"Note that sudo drops variables unless told to keep them.",
	}
}

// embedsOtherValue reports whether a unit file on disk has another value for the
// secret. A plan cannot see such a hand edit, because it masks values.
func (a *Applier) embedsOtherValue(s *manifest.Service, name, value string) bool {
	return slices.ContainsFunc(filesWithSecrets(s), func(f backends.File) bool {
		content, _ := os.ReadFile(a.machine.OnDisk(f.Path)) // a missing file is drift already
		embedded, found := secret.Extract(content)[name]
		return found && embedded != value
	})
}

// filesWithSecrets lists the files of a service's unit that embed a secret.
func filesWithSecrets(s *manifest.Service) []backends.File {
	return slices.DeleteFunc(slices.Clone(s.Unit.Files), func(f backends.File) bool {
		return !slices.ContainsFunc(s.SecretNames(), func(name string) bool {
			return bytes.Contains(f.Content, []byte(secret.Placeholder(name)))
		})
	})
}

// secretEdits stores the secrets of a changed service, and removes those it no longer has.
func (a *Applier) secretEdits(d *draft, c plan.Change) []atomicfile.Edit {
	folder, values := a.folder(d.Goal.Project), d.secrets[c.Service]
	var edits []atomicfile.Edit
	for _, name := range c.After.SecretNames() {
		edits = append(edits, privateFile(folder.Secret(c.Service, name), []byte(values[name])))
	}
	stored, _ := os.ReadDir(folder.Secrets(c.Service))
	for _, entry := range stored {
		if _, kept := values[entry.Name()]; !kept {
			path := folder.Secret(c.Service, entry.Name())
			edits = append(edits, atomicfile.Edit{Path: path, Remove: true, Tidy: true})
		}
	}
	return edits
}
