package execute

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/policy"
	"github.com/svcplan/svcplan/schema"
)

// Check is [Prepare] and [Env.CheckConditions], but a refusal may come with no Env. That spares the
// commands of secrets, which may need the network or ask a person, while a run cannot start.
func Check(ctx context.Context, f *job.File, source Source) (*Env, *policy.Refusal) {
	c := f.Service.Condition
	user, err := f.User()
	if c == nil || err != nil {
		return Prepare(ctx, f, source), nil
	}
	if c.Wait > 0 {
		bare := &Env{file: f, svc: &f.Service, user: user}
		if refusal := bare.checkFiles(); refusal != nil {
			return nil, refusal
		}
	}
	refusal, unanswered := checkMachine(ctx, c)
	if refusal != nil {
		return nil, refusal
	}
	e := Prepare(ctx, f, source)
	e.err = cmp.Or(e.err, unanswered)
	return e, e.checkOwn(ctx)
}

// CheckConditions returns the first of the service's conditions that does not hold, or nil.
func (e *Env) CheckConditions(ctx context.Context) *policy.Refusal {
	c := e.svc.Condition
	if c == nil || e.lacksUser() {
		return nil // without its user the run fails, and a skip would hide why
	}
	refusal, unanswered := checkMachine(ctx, c)
	if refusal != nil {
		return refusal
	}
	e.err = cmp.Or(e.err, unanswered)
	return e.checkOwn(ctx)
}

func (e *Env) checkFiles() *policy.Refusal {
	c := e.svc.Condition
	for _, pattern := range c.FileExists {
		if !e.user.Finds(e.resolve(pattern)) {
			return policy.Refuse(policy.Condition, "file_exists: nothing matches %s%s", pattern, e.forUser())
		}
	}
	for _, pattern := range c.FileNotExists {
		if e.user.Finds(e.resolve(pattern)) {
			return policy.Refuse(policy.Condition, "file_not_exists: %s exists", pattern)
		}
	}
	return nil
}

// checkOwn checks the conditions that depend on the job's user, folder or environment.
func (e *Env) checkOwn(ctx context.Context) *policy.Refusal {
	c := e.svc.Condition
	if refusal := e.checkFiles(); refusal != nil {
		return refusal
	}
	if e.err != nil {
		return nil // the rest could fail for a missing variable, and a skip would hide why
	}
	// No value is shown, since it may be a secret's.
	for _, name := range c.EnvSet {
		if e.vars.get(name) == "" {
			return policy.Refuse(policy.Condition, "env_set: %s is not set", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.EnvEquals)) {
		if e.vars.get(name) != c.EnvEquals[name] {
			return policy.Refuse(policy.Condition, "env_equals: %s has another value", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.EnvNotEquals)) {
		if e.vars.get(name) == c.EnvNotEquals[name] {
			return policy.Refuse(policy.Condition, "env_not_equals: %s has that value", name)
		}
	}
	if !c.Command.IsZero() {
		return e.ask(ctx, c.Command)
	}
	return nil
}

// ask runs a condition's command. One that cannot be found has given no answer, so the run fails.
func (e *Env) ask(ctx context.Context, command schema.Command) *policy.Refusal {
	// The condition may be there because the working folder comes and goes, and its program with it.
	err := e.Call(ctx, Helper{Command: command, NeedsNoFolder: true})
	if err == nil {
		return nil
	}
	if _, vanished := errors.AsType[notRun](err); vanished && process.CheckFolder(e.user, e.dir()) == nil {
		e.err = fmt.Errorf("its condition cannot be checked: %w", err)
		return nil
	}
	return policy.Refuse(policy.Condition, "command: %v", err)
}

// forUser ends a message about what root might see and the job's user does not.
func (e *Env) forUser() string {
	if e.user == nil {
		return ""
	}
	return " for user " + e.user.Name
}
