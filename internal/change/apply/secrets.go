package apply

import (
	"bytes"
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
		// Mending and removing leave a stored value alone, whatever the caller has set.
		wanted := manifest.Find(d.Goal.Services, s.ID()) != nil
		if len(s.Captures) == 0 || !wanted && d.Change(s.ID()) == nil {
			continue
		}
		values, rotated := map[string]string{}, []string(nil)
		for _, name := range s.SecretNames() {
			stored, err := os.ReadFile(a.folder(d.Goal.Project).Secret(s.ID(), name))
			given, isSet := a.lookupEnv(s.Captures[name])
			switch {
			case isSet && (wanted || err != nil):
				values[name] = given
			case err == nil:
				values[name] = string(stored)
			default:
				missing = append(missing, unsetSecret(s, name))
				continue
			}
			if err == nil && values[name] != string(stored) || a.embedsOtherValue(s, name, values[name]) {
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

func unsetSecret(s *manifest.Service, name string) backends.Finding {
	return backends.Finding{
		Status:  backends.Fail,
		Message: s.ID() + ": secret " + name + " comes from " + s.Captures[name] + ", which is not set, and no value is stored",
		Action:  "Set the variable and try again; later applies can do without it. Note that sudo drops variables unless told to keep them.",
	}
}

// embedsOtherValue sees the hand edit that a plan, which masks values, cannot.
func (a *Applier) embedsOtherValue(s *manifest.Service, name, value string) bool {
	return slices.ContainsFunc(carriers(s), func(f backends.File) bool {
		content, _ := os.ReadFile(a.machine.OnDisk(f.Path)) // a missing file is drift already
		embedded, found := secret.Extract(content)[name]
		return found && embedded != value
	})
}

// carriers lists the files of a service's unit that embed a secret.
func carriers(s *manifest.Service) []backends.File {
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
			edits = append(edits, atomicfile.Edit{Path: folder.Secret(c.Service, entry.Name()), Remove: true, Tidy: true})
		}
	}
	return edits
}
