package compile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// draft is a service on its way from merged values to the Go model.
type draft struct {
	*compiler
	id string
	// value is everything merged. Own leaves out defaults and groups, which
	// may hold fields that mean nothing to some of their services.
	value, own *lang.Value
	// wiggum is set for a service from a Chief Wiggum file, which is one with a version.
	wiggum bool
	// faulty is set once something is reported that later checks would only echo.
	faulty  bool
	service schema.Service
}

func (c *compiler) resolveService(id string) (service schema.Service, exists bool) {
	declared := c.services[id]
	d := &draft{compiler: c, id: id, own: mergeAll(nil, declared.values), wiggum: declared.version != nil}
	d.value = mergeAll(c.base(d.own.Get("groups"), declared.version), declared.values)
	if d.value.Kind != lang.Object || isFalse(d.value.Get("when")) {
		c.leaveOut(id, d.value)
		c.leaveOut(id, c.timersOf[id]...)
		c.leaveOut(id, c.namedBy(d.value)...)
		return service, false
	}
	d.value = with(d.value)
	d.value.Place = declared.values[0].Place
	d.faulty = !d.value.Sound()
	if d.faulty && !c.doc.Failed() {
		c.fail(d.value, fmt.Sprintf("Service %q cannot be evaluated on this host", id),
			"A later layer overrules its when = false, which was guarding an expression. "+
				"Set the failing field in that layer too.")
	}

	d.applyGroupSwitches()
	d.dropSelfReferences()
	d.resolveExecution()
	d.resolveSchedules()
	d.resolveHooks()
	d.fitToLayout()
	c.project.values[id] = d.value
	c.decode(d.value, schematree.Service(), &d.service)
	if !d.faulty {
		d.check()
		d.checkBundledSecrets()
	}
	d.finish()
	return d.service, true
}

// base returns what a service inherits: the defaults, then its groups.
func (c *compiler) base(groups, version *lang.Value) *lang.Value {
	key := []string{placeOf(version).String()}
	for _, group := range groups.All() {
		key = append(key, group.Text)
	}
	if cached := c.bases[strings.Join(key, " ")]; cached != nil {
		return cached
	}

	base := &lang.Value{Kind: lang.Object}
	if version != nil {
		timeout := &lang.Value{Kind: lang.Number, Key: "timeout", Text: "300", Place: version.Place}
		base = with(base, text("working_dir", ".", version), timeout)
	}
	base = mergeAll(base, c.defaults)
	for _, name := range key[1:] {
		if group := c.groups[name]; group != nil {
			inherited := mapped(group.values, func(v *lang.Value) *lang.Value { return without(v, "description") })
			base = mergeAll(base, inherited)
		}
	}
	c.bases[strings.Join(key, " ")] = base
	return base
}

// applyGroupSwitches disables a member of a disabled group, whatever the member itself says.
func (d *draft) applyGroupSwitches() {
	for _, name := range d.own.Get("groups").All() {
		if enabled := d.groups.merged(name.Text).Get("enabled"); isFalse(enabled) {
			d.value = with(d.value, enabled)
		}
	}
}

// dropSelfReferences lets defaults and groups name one of their own members.
func (d *draft) dropSelfReferences() {
	for _, key := range []string{"depends_on", "after", "requires", "wants", "conflicts"} {
		if ids := d.value.Get(key); ids != nil {
			inherited := d.own.Get(key) == nil
			seen := map[string]bool{}
			d.value = with(d.value, filtered(ids, func(id *lang.Value) bool {
				repeated := seen[id.Text]
				seen[id.Text] = true
				inheritedSelf := inherited && id.Text == d.id
				return isSet(id) && !repeated && !inheritedSelf
			}))
		}
	}
}

// reject reports an error that makes further checks of the service pointless.
func (d *draft) reject(v *lang.Value, summary, detail string) {
	d.fail(cmp.Or(v, d.value), summary, detail)
	d.faulty = true
}

// resolveType checks that an object holds exactly one of its variants, and
// returns which. Types without a field of their own, or whose field is optional,
// are listed in bare.
func (d *draft) resolveType(object *lang.Value, what string, vs variants, bare ...string) (name string, ok bool) {
	name = vs.typeOf(object)
	found := vs.present(object)
	fields := make([]string, len(vs))
	for i, v := range vs {
		fields[i] = v.field
	}
	switch {
	case !object.Sound():
		return name, false
	case len(found) > 1:
		detail := "Keep one."
		if what == "schedule" {
			detail = "A schedule holds one trigger. Write a schedule for each."
		}
		summary := fmt.Sprintf("The %s has both %s and %s", what, found[0].field, found[1].field)
		d.reject(object.Get(found[1].field), summary, detail)
	case len(found) == 1 && found[0].name != name:
		d.reject(object.Get("type"), fmt.Sprintf("type is %q, but the %s has %s", name, what, found[0].field),
			"Leave type out: it is inferred.")
	case name == "":
		d.reject(object, fmt.Sprintf("The %s is incomplete", what), "Give it one of "+strings.Join(fields, ", ")+".")
	case len(found) == 0 && !slices.Contains(bare, name):
		field := vs[slices.IndexFunc(vs, func(v variant) bool { return v.name == name })].field
		d.reject(object, fmt.Sprintf("The %s has no %s", what, field),
			fmt.Sprintf("With type %q, it needs %s.", name, field))
	default:
		return name, true
	}
	return name, false
}

// typed returns object with its type written out.
func typed(object *lang.Value, name string) *lang.Value {
	if object.Get("type") != nil {
		return object
	}
	return with(object, text("type", name, object))
}

// resolveHooks resolves the health check, the notifications and the secrets. The
// first two may be inherited as options alone, with nothing to apply them to.
func (d *draft) resolveHooks() {
	optionsOnly := func(key string, vs variants) bool {
		v := d.value.Get(key)
		untyped := v != nil && v.Kind == lang.Object && vs.typeOf(v) == ""
		return untyped && d.own.Get(key) == nil
	}
	if health := d.value.Get("health"); optionsOnly("health", healthChecks) {
		d.value = without(d.value, "health")
	} else if health != nil {
		if name, ok := d.resolveType(health, "health check", healthChecks, schema.HealthHeartbeat); ok {
			d.value = with(d.value, typed(health, name))
		}
	}
	if notify := d.value.Get("notify"); optionsOnly("notify", notifiers) {
		d.value = without(d.value, "notify")
	} else if notify != nil {
		list := &lang.Value{Kind: lang.List, Key: "notify", Place: notify.Place, Members: oneOrMore(notify)}
		d.value = with(d.value, list)
		for _, one := range list.Members {
			d.resolveType(one, "notification", notifiers)
		}
	}
	for _, secret := range d.value.Get("secrets").All() {
		if isSet(secret) {
			d.resolveType(secret, "secret", secretSources)
		}
	}
}

// finish clears the defaults that do not apply to this kind of service, and
// adds those that depend on it or on the host.
func (d *draft) finish() {
	s := &d.service
	s.ID = d.id
	if s.Execution.Type != schema.ExecAgent {
		s.Execution.MaxIterations, s.Execution.MaxTurns, s.Execution.MonitorInterval = 0, 0, 0
	}
	if len(s.Profiles) == 0 {
		s.UseProfile = ""
	}
	for name, secret := range s.Secrets {
		if secret.FromEnv == "" {
			secret.Storage = ""
			s.Secrets[name] = secret
		}
	}
	if s.Continuous() {
		s.Timeout, s.SuccessWithin = 0, 0
		s.Concurrency.MaxInstances, s.RestartPolicy.OnInterrupt = 1, ""
		if s.Condition != nil {
			s.Condition.Wait = 0
		}
	} else {
		s.Lifecycle.ReloadSignal = ""
		for i := range s.Schedule {
			s.Schedule[i].RestartDelay = 0
		}
	}
	if s.Lifecycle.StopTarget == schema.StopTargetAll { // spelling out the default must not restart a daemon
		s.Lifecycle.StopTarget = ""
	}
	finishWatched(s)
	breakerImplied := s.CircuitBreaker != nil && d.value.Get("circuit_breaker", "enabled") == nil
	if d.wiggum && breakerImplied {
		s.CircuitBreaker.Enabled = false
	}
	s.Shell = completeShell(s.Shell, d.os())
	if s.User == "" { // another user's home is known only on the machine
		*s = anchor{os: d.os(), home: d.project.host.Home}.service(*s)
	}
}
