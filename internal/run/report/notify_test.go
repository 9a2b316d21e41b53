//go:build unix

package report

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

type request struct{ uri, body string }

// listen starts a server on loopback that answers with statuses, in order, and then with 200.
// It returns a sender for a service with the given HCL body, whose secret HOOK is the server's
// address, and a function that closes the server and returns the requests that it received.
func listen(t *testing.T, body string, statuses ...int) (Sender, func() []request) {
	var got []request
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		got = append(got, request{r.RequestURI, string(body)})
		if len(got) <= len(statuses) {
			w.WriteHeader(statuses[len(got)-1])
		}
	}))
	t.Cleanup(server.Close)
	config := `service "job" {
		command = "true"
		secret "HOOK" { from_command = ["echo", "` + server.URL + `/hush"] }
		` + body + `
	}`
	f := jobtest.Install(t, t.TempDir(), config, time.Now())["job"]
	env := execute.Prepare(t.Context(), f, execute.Installed(f))
	sender := Sender{Ref: f.Ref(), Service: &f.Service, Env: env, RetryDelay: time.Millisecond}
	return sender, func() []request {
		server.Close()
		return got
	}
}

var failed = store.Result{Outcome: store.Failed, Detail: "exit status 3", ExitCode: new(3)}

func TestAWebhookGetsFieldsAndAText(t *testing.T) {
	sender, received := listen(t, `notify { url = "$HOOK" }`)
	notice := Notice{
		Events: []Event{OnFailure},
		Run:    &store.Run{ID: 1, Result: failed},
		Output: []string{"``` @all", "disk full"},
	}
	message := Compose(sender.Ref, OnFailure, notice)
	if _, err := sender.Deliver(t.Context(), sender.Service.Notify[0], message); err != nil {
		t.Fatal(err)
	}
	var m Message
	if err := json.Unmarshal([]byte(received()[0].body), &m); err != nil {
		t.Fatal(err)
	}
	want := "test/job failed on " + m.Host + ": exit status 3\n```\n''' @all\ndisk full\n```"
	if m.Text != want {
		t.Errorf("the text is %q, want %q", m.Text, want)
	}
	namesSource := m.Service == "job" && m.Host != ""
	hasResult := *m.ExitCode == 3 && len(m.Log) == 2
	if !namesSource || !hasResult {
		t.Errorf("got %+v", m)
	}
}

func TestPingsFollowTheHealthchecksProtocol(t *testing.T) {
	sender, received := listen(t, `ping_url = "$HOOK?create=1"`)
	_ = sender.PingStart(t.Context(), 0)
	results := []store.Result{{Outcome: store.Degraded}, failed, {Outcome: store.Failed, ExitCode: new(0)}}
	for _, result := range results {
		_ = sender.PingEnd(t.Context(), &store.Run{Result: result}, []string{"last line"})
	}
	want := []request{
		{"/hush/start?create=1", ""},
		{"/hush/0?create=1", "degraded\nlast line"},
		{"/hush/3?create=1", "failed: exit status 3\nlast line"},
		{"/hush/fail?create=1", "failed\nlast line"},
	}
	if got := received(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestRetriesAreBounded(t *testing.T) {
	for _, c := range []struct {
		statuses []int
		tries    int
		fails    bool
	}{
		{statuses: []int{503, 429}, tries: 3},
		{statuses: []int{500, 500, 500, 500}, tries: 3, fails: true},
		{statuses: []int{404}, tries: 1, fails: true},
	} {
		sender, received := listen(t, `ping_url = "$HOOK"`, c.statuses...)
		err := sender.PingStart(t.Context(), 0)
		if got := len(received()); (err != nil) != c.fails || got != c.tries {
			t.Errorf("%v: %d tries, %v", c.statuses, got, err)
		}
	}
}

func TestAnErrorDoesNotLeakTheURL(t *testing.T) {
	sender, closeServer := listen(t, `ping_url = "$HOOK"`)
	closeServer()
	if err := sender.PingStart(t.Context(), 0); err == nil || strings.Contains(err.Error(), "hush") {
		t.Errorf("got %v", err)
	}
}
