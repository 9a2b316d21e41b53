package report

import (
	"fmt"
	"os"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

// Message is the body of a webhook, and the standard input of a command.
type Message struct {
	Text  string `json:"text"`
	Event Event  `json:"event"`
	backends.Ref
	Host     string        `json:"host"`
	Time     time.Time     `json:"time"`
	Run      store.ID      `json:"run,omitempty"`
	Outcome  store.Outcome `json:"outcome,omitempty"`
	ExitCode *int          `json:"exit_code"`
	// Reason says in a word why it failed: that of the run, or of the trouble that a check has found.
	Reason string   `json:"reason,omitempty"`
	Detail string   `json:"detail"`
	Log    []string `json:"log"`
}

var verbs = map[Event]string{
	OnFailure: "failed", OnRecovery: "recovered", OnPaused: "is paused", OnSuccess: "succeeded",
}

// Compose returns the message of one of a notice's events.
func Compose(ref backends.Ref, event Event, notice Notice) Message {
	m := Message{Event: event, Ref: ref, Time: time.Now(), Log: append([]string{}, notice.Output...)}
	m.Host, _ = os.Hostname()
	if run := notice.Run; run != nil {
		m.Run, m.Outcome = run.ID, run.Outcome
		m.ExitCode, m.Reason, m.Detail = run.ExitCode, string(run.Reason), run.Detail
	}
	if event == OnPaused {
		m.Detail = notice.PausedReason
	}
	m.Text = fmt.Sprintf("%s %s on %s", ref, verbs[event], m.Host)
	if notice.FailedApply != "" {
		m.Detail = notice.FailedApply
		m.Text = fmt.Sprintf("An apply of %s failed on %s", ref.Project, m.Host)
	}
	if notice.Trouble != nil {
		return m.about(*notice.Trouble)
	}
	if m.Detail != "" {
		m.Text += ": " + inline(m.Detail)
	}
	if lines := notice.Output; len(lines) > 0 && m.Outcome == store.Failed {
		const shown = 5
		m.Text += "\n" + fenced(lines[max(0, len(lines)-shown):])
	}
	return m
}

// about returns the message as that of a check, which has found the trouble or else its end.
func (m Message) about(trouble Trouble) Message {
	subject := m.String()
	if trouble.WholeProject {
		subject, m.Service = "Project "+m.Project, ""
	}
	m.Reason = trouble.Reason
	if m.Event == OnRecovery {
		m.Text = fmt.Sprintf("%s recovered on %s", subject, m.Host)
		return m
	}
	m.Detail = trouble.Detail
	const format = "%s is in trouble on %s: %s. Run `%s`."
	m.Text = fmt.Sprintf(format, subject, m.Host, inline(m.Detail), inline(trouble.Action))
	return m
}
