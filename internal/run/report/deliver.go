package report

import (
	"bytes"
	"context"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/channel"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/schema"
)

// commandTimeout is for a try that is more than one request.
const commandTimeout = 3 * sendTimeout

// Refusal is a delivery that the other side has answered, and not taken. Any other error may pass.
type Refusal struct {
	Detail string
	// Final means that another try would get the same answer.
	Final bool
	// RetryAfter is the wait that it has asked for, or zero.
	RetryAfter time.Duration
}

func (r *Refusal) Error() string { return r.Detail }

// Deliver makes one try, and returns what the channel answered in a few words.
func (s Sender) Deliver(ctx context.Context, target schema.Notify, m Message) (answer string, _ error) {
	if len(target.Mail) > 0 {
		return s.mail(ctx, channel.Recipients(target.Mail), m)
	}
	body, err := json.Marshal(m)
	if err != nil {
		return "", err
	}
	if target.URL != "" {
		return s.deliverTo(ctx, target.URL, m, body)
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
	helper := execute.Helper{Command: target.Command, Env: env, Timeout: commandTimeout, NeedsNoFolder: true}
	helper.Stdin = bytes.NewReader(append(body, '\n'))
	return "exit status 0", s.Env.Call(ctx, helper)
}

func (s Sender) deliverTo(ctx context.Context, address string, m Message, body []byte) (answer string, _ error) {
	address, err := s.expand(address)
	if err != nil {
		return "", err
	}
	if !channel.IsWeb(address) {
		return s.sendToService(ctx, address, m)
	}
	target, err := webURL(address)
	if err != nil {
		return "", err
	}
	return s.newExchange(ctx, address).post(target, "application/json", body)
}
