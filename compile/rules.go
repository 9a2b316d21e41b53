package compile

import (
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/lang"
	"github.com/svcplan/svcplan/schema"
)

// check looks for fields that would do nothing, or could never work together.
func (d *draft) check() {
	d.checkExecution()
	d.checkSchedules()
	d.checkDaemonFields()
	d.checkWatched()
	d.checkRetries()
	d.checkExitCodes()
	d.checkSlips()
	d.checkCondition()
	d.checkEnvironment()
	d.checkNotifications()
	if lane := d.value.Get("concurrency", "lane"); lane != nil && d.lanes[lane.Text] == nil {
		d.unknown(lane, "lane", d.lanes)
	}
	if health := d.service.Health; health != nil && health.Type == schema.HealthCommand {
		d.warnIfSet("health.max_age", "does nothing for a command", "It is for the types file and heartbeat.")
	}
}

// explicit returns a field that the service itself sets, to other than its default.
func (d *draft) explicit(field string) *lang.Value {
	v, sh := d.own, schematree.Service()
	for key := range strings.SplitSeq(field, ".") {
		v, sh = v.Get(key), sh.Properties[key]
		if v == nil {
			return nil
		}
	}
	if isDefault(v, sh) {
		return nil
	}
	return v
}

func isDefault(v *lang.Value, sh *schematree.Shape) bool {
	switch v.Kind {
	case lang.Object:
		differs := func(m *lang.Value) bool { return !isDefault(m, sh.Member(m.Key)) }
		return sh.Default != nil && !slices.ContainsFunc(v.Members, differs)
	case lang.Null:
		return true
	case lang.List:
		return false
	default:
		return v.Text == strings.Trim(string(sh.Default), `"`)
	}
}

// forbid reports a field that has no meaning here, if the service itself sets it.
func (d *draft) forbid(field, why, remedy string) {
	if v := d.explicit(field); v != nil {
		d.failOrWarn(v, field+" "+why, remedy)
	}
}

// warnIfSet warns of a field that another one switches off, perhaps on this host alone.
func (d *draft) warnIfSet(field, why, remedy string) {
	if v := d.explicit(field); v != nil {
		d.warn(v, field+" "+why, remedy)
	}
}

// failOrWarn reports an error, or only a warning in a Chief Wiggum file, which must load unchanged.
func (d *draft) failOrWarn(v *lang.Value, summary, detail string) {
	if d.wiggum {
		d.warn(v, summary, detail)
	} else {
		d.fail(v, summary, detail)
	}
}

func (d *draft) checkDaemonFields() {
	if !d.service.Continuous() {
		for _, field := range []string{"restart", "restart_delay_max", "max_restarts"} {
			d.forbid("lifecycle."+field, "is for continuous services",
				"To keep it running, add schedule { continuous = true }. To retry a failed run, use restart_policy.")
		}
		d.forbid("lifecycle.reload_signal", "is for continuous services", "Each run of a job starts anew. Remove it.")
		return
	}
	const why = "does not apply to a continuous service"
	d.forbid("timeout", why, "A daemon runs until it is stopped. Remove it; a health check notices one that hangs.")
	d.forbid("success_within", why, "A daemon is in trouble whenever it is down. Remove it.")
	d.forbid("condition.wait", why, "A daemon waits for its conditions for as long as it takes. Remove it.")
	d.forbid("restart_policy.on_interrupt", why, "A daemon is started again anyway. Remove it.")
	d.forbid("concurrency.max_instances", why, "A daemon has one process. For several, use for_each.")
	d.forbid("concurrency.if_running", why, "A daemon has no due times. Remove it.")
	for _, field := range []string{
		"restart_policy.on_failure", "restart_policy.max_retries", "restart_policy.backoff", "restart_policy.delays",
		"failure_backoff",
	} {
		d.forbid(field, why, "A daemon's restarts are set in lifecycle, and by restart_delay in its schedule.")
	}
}

func (d *draft) checkRetries() {
	policy := d.service.RestartPolicy
	switch {
	case d.service.Continuous():
	case policy.OnFailure != schema.OnFailureRetry && !d.wiggum:
		for _, field := range []string{"max_retries", "backoff", "delays"} {
			d.warnIfSet("restart_policy."+field, "does nothing without retries", `Add on_failure = "retry".`)
		}
	case d.explicit("restart_policy.delays") != nil && len(policy.Delays) > 0:
		d.warnIfSet("restart_policy.backoff", "does nothing beside delays", "Keep one of them.")
	}
}

func (d *draft) checkEnvironment() {
	s := &d.service
	if refersToPath(s.Env["PATH"]) {
		d.fail(d.value.Get("env", "PATH"), "Variables are not expanded in env",
			`To add folders to PATH, write path = ["~/tools"].`)
	}
	for name, secret := range s.Secrets {
		if _, both := s.Env[name]; both {
			d.fail(d.value.Get("env", name), name+" is both in env and a secret", "Keep one.")
		}
		if secret.Storage == schema.StorageEmbedded && secret.FromEnv == "" {
			d.fail(d.value.Get("secrets", name, "storage"), "Only a secret with from_env is stored",
				"The others are read at each run. Remove storage.")
		}
	}
}

// refersToPath reports whether value holds the variable PATH, in the syntax of sh or cmd.exe.
func refersToPath(value string) bool {
	inShell := strings.Contains(value, "$PATH") || strings.Contains(value, "${PATH}")
	return inShell || strings.Contains(strings.ToUpper(value), "%PATH%")
}
