package systemd

import (
	"bytes"
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	unitfile "github.com/coreos/go-systemd/v22/unit"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/internal/label"
	"github.com/svcplan/svcplan/internal/host/secret"
)

var (
	// triedInUnit and triedInService match the directives that a trial takes over: they
	// can keep a process from starting, and leave nothing behind on the machine.
	triedInUnit    = regexp.MustCompile(`^(Condition|Assert)`)
	triedInService = regexp.MustCompile(`^((Protect|Private|Restrict|SystemCall|Limit|CPUScheduling|IOScheduling|` +
		`NUMA|Mount|Root|LoadCredential|Environment)\w*|SetCredentialEncrypted|` +
		`\w+Paths|\w+NamespacePath|` +
		`Read(Write|Only)Directories|InaccessibleDirectories|TemporaryFileSystem|WorkingDirectory|ProcSubset|` +
		`User|Group|SupplementaryGroups|CapabilityBoundingSet|AmbientCapabilities|NoNewPrivileges|SecureBits|` +
		`Nice|CPUAffinity|OOMScoreAdjust|MemoryDenyWriteExecute|LockPersonality|Personality|KeyringMode|` +
		`SELinuxContext|AppArmorProfile|SmackProcessLabel)$`)
	// prepares matches those that it leaves out, although they may provide what the others need.
	prepares = regexp.MustCompile(`^(ExecCondition|ExecStartPre|(Runtime|State|Cache|Logs|Configuration)Directory|` +
		`JoinsNamespaceOf|PAMName)$`)
	// pullsIn matches those that start other units, which may also make an assertion hold.
	pullsIn = regexp.MustCompile(`^(Wants|Requires|BindsTo|(Requires|Wants)MountsFor)$`)

	// ownName matches the specifiers that a trial's name would give another meaning.
	ownName      = regexp.MustCompile(`%[fjJPyY]`)
	optionalPath = regexp.MustCompile(`(?m)^(ReadWrite|Bind)Paths=(-\S+|"-[^"]+")\n`)
	plainUnit    = regexp.MustCompile(`^[\w:.\\-]+(@[\w:.\\-]+)?\.(service|socket|target|device|mount|automount|swap|` +
		`timer|path)$`)
)

// trialUnit is a service's unit, cut down to what can be started with no effect.
type trialUnit struct {
	ref     backends.Ref
	content string
	// partial and pulls say that something was left out that may make the start work.
	partial, pulls bool
	// order has the properties Requires, Requisite, BindsTo and After.
	order record
}

func (b *backend) newTrialUnit(trial backends.Trial) trialUnit {
	t := trialUnit{ref: trial.Unit.Ref, order: record{}}
	name := label.Of(t.ref)
	ownNames := strings.NewReplacer("%%", "%%", "%n", name+serviceExt, "%N", name, "%p", name)
	var unit, service unitFile
	command := commandLine(trial.Command)
	file, _ := definition(trial.Unit, serviceExt)
	options, _ := unitfile.DeserializeOptions(bytes.NewReader(file.Content))
	for _, option := range options {
		key, value := option.Name, ownNames.Replace(option.Value)
		switch {
		case key == "ExecStart" && strings.HasPrefix(value, "!"):
			command = "!" + command
		case key == "Environment" && strings.Contains(value, secret.Variable("")):
		case key == "RequiresMountsFor" && value == pathWord(b.StateDir):
		case key == "After", key == "Requisite", pullsIn.MatchString(key):
			t.order[key] += " " + value
			t.pulls = t.pulls || pullsIn.MatchString(key)
		case prepares.MatchString(key):
			t.partial = true
		case ownName.MatchString(value):
			t.partial = t.partial || triedInUnit.MatchString(key) || triedInService.MatchString(key)
		case triedInUnit.MatchString(key):
			unit.set(key, value)
		case triedInService.MatchString(key):
			service.set(key, value)
		}
	}
	t.content = "[Unit]\nDescription=svcplan tries a start\nDefaultDependencies=no\nCollectMode=inactive-or-failed\n" +
		unit.String() + "[Service]\nType=oneshot\nTimeoutStartSec=80\nStandardOutput=null\nStandardError=journal\n" +
		"ExecStart=" + command + "\n" + service.String()
	return t
}

// key is the same for trials that would end alike, such as sandboxes with different writable folders.
func (t trialUnit) key() string { return optionalPath.ReplaceAllString(t.content, "") }

// required lists the units that can be asked about. Those of the project may be installed along with this one.
func (t trialUnit) required() []string {
	return slices.DeleteFunc(requirements(t.order), func(name string) bool {
		return !plainUnit.MatchString(name) || strings.HasPrefix(name, label.Prefix+t.ref.Project+".")
	})
}

func (b *backend) showRequired(ctx context.Context, services []trialUnit) (map[string]record, error) {
	var names []string
	for _, service := range services {
		names = append(names, service.required()...)
	}
	slices.Sort(names)
	return b.show(ctx, slices.Compact(names), otherProperties)
}

// judge puts what is known of the required units before the outcome of the trial, as a start does.
func (t trialUnit) judge(outcome backends.StartFailure, others map[string]record) backends.StartFailure {
	var doubt backends.StartFailure
	for _, name := range t.required() {
		other := others[name]
		requisite := slices.Contains(t.order.list("Requisite"), name)
		awaited := slices.Contains(t.order.list("After"), name)
		switch {
		case other["ActiveState"] == "active":
		case other["LoadState"] != "loaded":
			failure := requirementFailure(name, notLoaded(other["LoadState"]))
			if path.Ext(name) == ".mount" { // a disk that is not in fstab has a unit while it is mounted
				failure.Kind = backends.StartUnready
			}
			return failure
		case other["ActiveState"] == "failed" && awaited && (requisite || neverCameUp(other)):
			failure := requirementFailure(name, "has failed ("+other["Result"]+")")
			failure.Kind = backends.StartUnready
			return failure
		case requisite:
			doubt = requirementFailure(name, "is not active")
			doubt.Kind = backends.StartDoubtful
		}
	}
	switch {
	case outcome.Reason == "":
		return doubt
	case outcome.Kind == backends.StartSkipped:
	case t.pulls, t.partial && outcome.Kind == backends.StartFailed:
		outcome.Kind = backends.StartDoubtful
	}
	return outcome
}
