package report

import (
	"context"
	"fmt"
	"mime"
	"mime/quotedprintable"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/channel"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/schema"
)

// mail hands the message to the machine's mailer, which answers for it from then on.
func (s Sender) mail(ctx context.Context, recipients []string, m Message) (answer string, _ error) {
	env := s.Env.ForSystemProgram(ctx)
	sendmail, err := channel.FindSendmail(env.Path())
	if err != nil {
		return "", err
	}
	// With -i a line of one dot is text. The schema lets no address look like an option.
	command := schema.Command{Argv: append([]string{sendmail, "-i"}, recipients...)}
	helper := execute.Helper{Command: command, Timeout: commandTimeout, NeedsNoFolder: true}
	helper.Stdin = strings.NewReader(m.asMail(recipients))
	if err := env.Call(ctx, helper); err != nil {
		return "", fmt.Errorf("%s: %w", sendmail, err)
	}
	return "accepted by " + sendmail, nil
}

// asMail leaves the sender and the message's id to the mailer.
func (m Message) asMail(recipients []string) string {
	encoding, body := encodeBody(m.letter())
	headers := []string{
		"To: " + strings.Join(recipients, ",\n "),
		"Subject: " + encodeHeader(m.subject()),
		"Date: " + m.Time.Format(time.RFC1123Z),
		"Auto-Submitted: auto-generated", // so that nobody's holiday notice answers it
		"MIME-Version: 1.0",
		"Content-Type: text/plain; charset=utf-8",
		"Content-Transfer-Encoding: " + encoding,
	}
	return strings.Join(headers, "\n") + "\n\n" + body
}

func encodeHeader(text string) string {
	return strings.ReplaceAll(mime.QEncoding.Encode("utf-8", text), "?= =?", "?=\n =?")
}

// encodeBody leaves plain text as it is. A mailer may refuse a long line, or any but ASCII.
func encodeBody(text string) (encoding, body string) {
	const longestLine = 900
	isPlain := !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
	for line := range strings.Lines(text) {
		isPlain = isPlain && len(line) <= longestLine
	}
	if isPlain {
		return "7bit", text
	}
	var out strings.Builder
	encoder := quotedprintable.NewWriter(&out)
	_, _ = encoder.Write([]byte(text)) // a Builder does not fail
	_ = encoder.Close()
	return "quoted-printable", strings.ReplaceAll(out.String(), "\r\n", "\n")
}

// headline is the first line of the text, as it is outside a chat.
func (m Message) headline() string {
	line, _, _ := strings.Cut(m.Text, "\n")
	return printable(strings.ReplaceAll(line, gap, ""))
}

func (m Message) subject() string {
	const longest = 150
	return "[svcplan] " + clip(m.headline(), longest)
}

// letter is the message for people, with all the output that it has.
func (m Message) letter() string {
	var out strings.Builder
	out.WriteString(m.headline() + "\n\n")
	field := func(name, value string) { fmt.Fprintf(&out, "%-9s%s\n", name+":", printable(value)) }
	field("Project", m.Project)
	if m.Service != "" {
		field("Service", m.Service)
	}
	field("Host", m.Host)
	field("Time", m.Time.Format("2006-01-02 15:04:05 -0700"))
	if m.Run != 0 {
		field("Run", m.Run.String())
		field("Log", fmt.Sprintf("svcplan logs %s --run %s", m.Ref, m.Run))
	}
	if len(m.Log) > 0 {
		out.WriteString("\nIts last lines:\n\n")
	}
	for _, line := range m.Log {
		out.WriteString(printable(line) + "\n")
	}
	return out.String()
}
