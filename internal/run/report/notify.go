// Package report tells people and machines how a service is doing.
//
// Start with [Sender] for notifications and pings, [Prometheus] for metrics, and
// [LogActivity] for the activity log. Every try has a timeout. A ping gets a few, and
// package outbox repeats those of an alert.
// An error here is only ever reported: it changes no run.
package report

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// Event is a value of notify.on.
type Event string

// The events.
const (
	OnFailure  Event = schema.NotifyFailure
	OnRecovery Event = schema.NotifyRecovery
	OnPaused   Event = schema.NotifyPaused
	OnSuccess  Event = schema.NotifySuccess
	// OnTest is that of notify-test, which every target gets.
	OnTest Event = "test"
)

// Notice is what changed for a service at one moment.
type Notice struct {
	Events []Event `json:"events"`
	// Undelivered is [store.Summary.Undelivered].
	Undelivered []int `json:"undelivered"`
	// Run may be nil, for a change that no run made.
	Run *store.Run `json:"run"`
	// PausedReason goes with the event OnPaused.
	PausedReason string   `json:"paused_reason"`
	Output       []string `json:"output"`
	// FailedApply, if set, makes the failure that of an apply, and says what became of it.
	FailedApply string `json:"failed_apply,omitempty"`
	// Trouble, if set, makes the failure or the recovery that of something which a check has found.
	Trouble *Trouble `json:"trouble,omitempty"`
	// Only, if set, are the targets to tell, by index.
	Only []int `json:"only,omitempty"`
}

// Trouble is what is wrong, as a check reports it.
type Trouble struct {
	// Reason is one word, for programs.
	Reason string `json:"reason"`
	// Detail says it for people, and Action is the command that repairs or explains it.
	Detail string `json:"detail"`
	Action string `json:"action"`
	// WholeProject means that it is not one service's.
	WholeProject bool `json:"whole_project,omitempty"`
}

// EventsFor returns what the service's notify block with that index is to be told.
func (n Notice) EventsFor(index int, target schema.Notify) (wanted []Event) {
	if n.Only != nil && !slices.Contains(n.Only, index) {
		return nil
	}
	events := n.Events
	if slices.Contains(n.Undelivered, index) {
		events = append([]Event{OnFailure}, events...)
	}
	for _, event := range events {
		if !slices.Contains(target.On, string(event)) {
			continue
		}
		wanted = append(wanted, event)
		if event == OnRecovery {
			break // it implies the success
		}
	}
	return wanted
}

// Sender delivers for one service.
type Sender struct {
	Ref     backends.Ref
	Service *schema.Service
	// Env has the secrets, and runs the commands.
	Env *execute.Env
	// RetryDelay is the wait after the first failed try of a ping, or a second if zero. It triples.
	RetryDelay time.Duration
}

// PingAlive tells ping_url that a daemon is healthy.
func (s Sender) PingAlive(ctx context.Context, run store.ID) error {
	return s.ping(ctx, "0", run, []byte("healthy"))
}

// Test sends a test through a target.
func (s Sender) Test(ctx context.Context, target schema.Notify) (answer string, _ error) {
	return s.Deliver(ctx, target, s.testMessage())
}

// TestPing adds a test to the log of ping_url's check, which marks that neither up nor down.
func (s Sender) TestPing(ctx context.Context) (answer string, _ error) {
	return s.pingOnce(ctx, "log", 0, []byte(s.testMessage().Text))
}

func (s Sender) testMessage() Message {
	m := Compose(s.Ref, OnTest, Notice{})
	m.Text = fmt.Sprintf("This is a test of the alerts of %s on %s", s.Ref, m.Host)
	return m
}
