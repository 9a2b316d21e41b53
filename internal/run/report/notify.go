// Package report tells people and machines how a service is doing.
//
// Start with [Sender] for notifications and pings, [Prometheus] for metrics, and
// [LogActivity] for the activity log. Every delivery has a timeout and a few tries.
// An error here is only ever reported: it changes no run.
package report

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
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
)

var verbs = map[Event]string{
	OnFailure: "failed", OnRecovery: "recovered", OnPaused: "is paused", OnSuccess: "succeeded",
}

// Notice is what changed for a service at one moment.
type Notice struct {
	Events []Event `json:"events"`
	// Undelivered are the targets, by index, that have yet to hear that the service is failing.
	Undelivered []int `json:"undelivered"`
	// Run may be nil, for a change that no run made.
	Run *store.Run `json:"run"`
	// PausedReason goes with the event OnPaused.
	PausedReason string   `json:"paused_reason"`
	Output       []string `json:"output"`
	// FailedApply, if set, makes the failure that of an apply, and says what became of it.
	FailedApply string `json:"failed_apply,omitempty"`
	// Only, if set, are the targets to tell, by index.
	Only []int `json:"only,omitempty"`
}

// message is the body of a webhook, and the standard input of a command.
type message struct {
	Text  string `json:"text"`
	Event Event  `json:"event"`
	backends.Ref
	Host     string        `json:"host"`
	Time     time.Time     `json:"time"`
	Run      store.ID      `json:"run,omitempty"`
	Outcome  store.Outcome `json:"outcome,omitempty"`
	ExitCode *int          `json:"exit_code"`
	Detail   string        `json:"detail"`
	Log      []string      `json:"log"`
}

// Sender delivers for one service.
type Sender struct {
	Ref     backends.Ref
	Service *schema.Service
	// Env has the secrets, and runs the commands.
	Env *execute.Env
	// RetryDelay is the wait after the first failed try, or a second if zero. It triples.
	RetryDelay time.Duration
}

// Send sends a notice to each of the service's targets that asked for it, and returns
// the indexes of those that a failure did not reach.
func (s Sender) Send(ctx context.Context, notice Notice) (undelivered []int, _ error) {
	var failures []error
	for i, target := range s.Service.Notify {
		if notice.Only != nil && !slices.Contains(notice.Only, i) {
			continue
		}
		events := notice.Events
		if slices.Contains(notice.Undelivered, i) {
			events = append([]Event{OnFailure}, events...)
		}
		for _, event := range events {
			if !slices.Contains(target.On, string(event)) {
				continue
			}
			if err := s.deliver(ctx, target, s.compose(event, notice)); err != nil {
				failures = append(failures, fmt.Errorf("notify of %s: %w", event, err))
				if event == OnFailure {
					undelivered = append(undelivered, i)
				}
			}
			if event == OnRecovery {
				break // it implies the success
			}
		}
	}
	return undelivered, errors.Join(failures...)
}

func (s Sender) compose(event Event, notice Notice) message {
	m := message{Event: event, Ref: s.Ref, Time: time.Now(), Log: append([]string{}, notice.Output...)}
	m.Host, _ = os.Hostname()
	if run := notice.Run; run != nil {
		m.Run, m.Outcome = run.ID, run.Outcome
		m.ExitCode, m.Detail = run.ExitCode, run.Detail
	}
	if event == OnPaused {
		m.Detail = notice.PausedReason
	}
	m.Text = fmt.Sprintf("%s %s on %s", s.Ref, verbs[event], m.Host)
	if notice.FailedApply != "" {
		m.Detail = notice.FailedApply
		m.Text = fmt.Sprintf("An apply of %s failed on %s", s.Ref.Project, m.Host)
	}
	if m.Detail != "" {
		m.Text += ": " + m.Detail
	}
	if lines := notice.Output; len(lines) > 0 && m.Outcome == store.Failed {
		const shown = 5
		tail := strings.Join(lines[max(0, len(lines)-shown):], "\n")
		// Inside a fence a chat shows output as it is, so the output may not close it.
		m.Text += "\n```\n" + strings.ReplaceAll(tail, "```", "'''") + "\n```"
	}
	return m
}

func (s Sender) deliver(ctx context.Context, target schema.Notify, m message) error {
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if target.URL != "" {
		return s.post(ctx, target.URL, "", "application/json", body)
	}
	env := []string{
		"SVCPLAN_NOTIFY=" + string(m.Event),
		"SVCPLAN_MESSAGE=" + strings.ReplaceAll(m.Text, "\x00", ""),
		"SVCPLAN_PROJECT=" + m.Project,
		"SVCPLAN_HOST=" + m.Host,
	}
	if m.Run != 0 {
		env = append(env, "SVCPLAN_RUN_ID="+m.Run.String())
	}
	if m.ExitCode != nil {
		env = append(env, "SVCPLAN_EXIT_CODE="+strconv.Itoa(*m.ExitCode))
	}
	helper := execute.Helper{Command: target.Command, Env: env, Timeout: 3 * sendTimeout, NeedsNoFolder: true}
	return s.withRetries(ctx, func() error {
		helper.Stdin = bytes.NewReader(append(body, '\n'))
		return s.Env.Call(ctx, helper)
	})
}
