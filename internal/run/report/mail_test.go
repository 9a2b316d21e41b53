package report

import (
	"io"
	"mime"
	"mime/quotedprintable"
	"net/mail"
	"strings"
	"testing"
	"unicode"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/run/store"
)

func TestAnyTextMakesAWellFormedMail(t *testing.T) {
	for _, detail := range []string{
		"disk full", "größer 日本 " + strings.Repeat("é", 300), "a\r\nBcc: x@a.test\n\nb",
	} {
		run := &store.Run{ID: 1, Result: store.Result{Outcome: store.Failed, Detail: detail}}
		notice := Notice{Run: run, Output: []string{".", "\x1b[1mbold\x00", strings.Repeat(detail, 200)}}
		m := Compose(backends.Ref{Project: "home", Service: "job"}, OnFailure, notice)
		text := m.asMail([]string{"a", "b@a.test"})
		for line := range strings.Lines(text) {
			if len(line) > 998 || strings.ContainsFunc(line, func(r rune) bool { return r > unicode.MaxASCII }) {
				t.Errorf("a mailer may refuse %q", line)
			}
		}
		parsed, err := mail.ReadMessage(strings.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		subject, _ := new(mime.WordDecoder).DecodeHeader(parsed.Header.Get("Subject"))
		isAbout := strings.HasPrefix(subject, "[svcplan] home/job failed") && strings.Contains(subject, ": "+detail[:1])
		if !isAbout || parsed.Header.Get("Bcc") != "" || parsed.Header.Get("To") != "a, b@a.test" {
			t.Errorf("the headers are %q", parsed.Header)
		}
		if parsed.Header.Get("Content-Transfer-Encoding") == "quoted-printable" {
			parsed.Body = quotedprintable.NewReader(parsed.Body)
		}
		body, _ := io.ReadAll(parsed.Body)
		if got := string(body); !strings.Contains(got, oneLine(detail)) || !strings.Contains(got, "\n.\nbold") {
			t.Errorf("the body is %q", got)
		}
	}
}
