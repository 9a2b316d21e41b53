package compile

import (
	"slices"

	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// variants are the forms of an object that holds one thing out of several.
type variants []variant

// variant is a type, and the field that implies it.
type variant struct{ name, field string }

// The types of schedule and execution, as the plain text that a [lang.Value] holds.
const (
	typeAfterStartup = string(schema.ScheduleAfterStartup)
	typeContinuous   = string(schema.ScheduleContinuous)

	typeCommand  = string(schema.ExecCommand)
	typeFunction = string(schema.ExecFunction)
	typePipeline = string(schema.ExecPipeline)
	typeAgent    = string(schema.ExecAgent)
)

var (
	triggers, bareTriggers = triggerVariants()

	executions = variants{
		{typeCommand, "command"},
		{typeFunction, "function"},
		{typePipeline, "pipeline"},
		{typeAgent, "agent"},
	}
	healthChecks  = variants{{schema.HealthFile, "path"}, {schema.HealthCommand, "command"}}
	notifiers     = variants{{"command", "command"}, {"url", "url"}, {"mail", "mail"}}
	secretSources = variants{{"from_env", "from_env"}, {"from_file", "from_file"}, {"from_command", "from_command"}}
)

// present returns the variants whose field the object has.
func (vs variants) present(object *lang.Value) (found variants) {
	for _, v := range vs {
		if field := object.Get(v.field); field != nil && (field.Kind != lang.Bool || !isFalse(field)) {
			found = append(found, v)
		}
	}
	return found
}

// typeOf returns the type that an object states or implies, or "".
func (vs variants) typeOf(object *lang.Value) string {
	if stated := object.Get("type"); stated != nil {
		return stated.Text
	}
	if found := vs.present(object); len(found) > 0 {
		return found[0].name
	}
	return ""
}

// differ reports whether both objects have a type, and not the same one.
func (vs variants) differ(a, b *lang.Value) bool {
	typeA, typeB := vs.typeOf(a), vs.typeOf(b)
	bothTyped := typeA != "" && typeB != ""
	return bothTyped && typeA != typeB
}

// mergeAll merges declarations of a service, or of anything else, onto base.
func mergeAll(base *lang.Value, stronger []*lang.Value) *lang.Value {
	for _, next := range stronger {
		if base != nil {
			base = superseded(base, next)
		}
		base = merge(base, next)
	}
	return base
}

// superseded returns base less the parts that next replaces whole.
func superseded(base, next *lang.Value) *lang.Value {
	for _, field := range []struct {
		key string
		variants
	}{{"schedule", triggers}, {"execution", executions}, {"health", healthChecks}, {"notify", notifiers}} {
		if next.Get(field.key) == nil {
			continue
		}
		if old := oneOrMore(base.Get(field.key)); len(old) == 1 && field.differ(old[0], next.Get(field.key)) {
			base = without(base, field.key)
		} else if len(old) == 1 { // a list of one merges as the object would
			single := *old[0]
			single.Key = field.key
			base = with(base, &single)
		}
	}
	if secrets := base.Get("secrets"); secrets != nil && next.Get("secrets") != nil {
		keepsSource := func(old *lang.Value) bool { return !secretSources.differ(old, next.Get("secrets", old.Key)) }
		base = with(base, filtered(secrets, keepsSource))
	}
	if policy := base.Get("restart_policy"); policy != nil && next.Get("restart_policy", "backoff") != nil {
		base = with(base, without(policy, "delays"))
	}
	if next.Get("stages") != nil {
		base = without(base, "execution")
	} else if base.Get("stages") != nil && len(executions.present(next.Get("execution"))) > 0 {
		base = without(base, "execution", "stages", "profiles", "use_profile")
	}
	return base
}

// merge merges objects field by field. Anything else replaces, null included.
func merge(base, next *lang.Value) *lang.Value {
	if base == nil || base.Kind != lang.Object || next.Kind != lang.Object {
		return next
	}
	merged := *next
	merged.Members = make([]*lang.Value, 0, len(base.Members)+len(next.Members))
	rest := base.Members
	for _, member := range next.Members {
		i, found := slices.BinarySearchFunc(rest, member, byKey)
		merged.Members = append(merged.Members, rest[:i]...)
		rest = rest[i:]
		if found {
			member = merge(rest[0], member)
			rest = rest[1:]
		}
		merged.Members = append(merged.Members, member)
	}
	merged.Members = append(merged.Members, rest...)
	return &merged
}
