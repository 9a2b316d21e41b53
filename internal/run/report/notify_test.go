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

// listen returns a sender whose secret HOOK is the address of a server on
// loopback, and a function that closes the server and returns what it got.
func listen(t *testing.T, body string, statuses ...int) (Sender, func() []request) {
	var got []request
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if got = append(got, request{r.RequestURI, string(body)}); len(got) <= len(statuses) {
			w.WriteHeader(statuses[len(got)-1])
		}
	}))
	t.Cleanup(server.Close)
	config := "service \"job\" {\ncommand = \"true\"\nsecret \"HOOK\" { from_command = [\"echo\", \"" + server.URL + "/hush\"] }\n" + body + "\n}"
	f := jobtest.Install(t, t.TempDir(), config, time.Now())["job"]
	sender := Sender{Ref: f.Ref(), Service: &f.Service, Env: execute.Prepare(t.Context(), f, execute.Installed(f)), RetryDelay: time.Millisecond}
	return sender, func() []request {
		server.Close()
		return got
	}
}

var failed = store.Result{Outcome: store.Failed, Detail: "exit status 3", ExitCode: new(3)}

func TestAWebhookGetsTheFactsAndAText(t *testing.T) {
	sender, received := listen(t, `notify { url = "$HOOK" }`)
	if _, err := sender.Send(t.Context(), Notice{Events: []Event{OnFailure}, Run: &store.Run{ID: 1, Result: failed}, Output: []string{"``` @all", "disk full"}}); err != nil {
		t.Fatal(err)
	}
	var m message
	if err := json.Unmarshal([]byte(received()[0].body), &m); err != nil {
		t.Fatal(err)
	}
	want := "test/job failed on " + m.Host + ": exit status 3\n```\n''' @all\ndisk full\n```"
	if m.Text != want || m.Service != "job" || m.Host == "" || *m.ExitCode != 3 || len(m.Log) != 2 {
		t.Errorf("got %+v", m)
	}
}

func TestATargetHearsWhatItAskedFor(t *testing.T) {
	sender, received := listen(t, "notify { url = \"$HOOK/usual\" }\nnotify {\nurl = \"$HOOK/good\"\non = [\"recovery\", \"success\"]\n}")
	for _, events := range [][]Event{{OnFailure, OnPaused}, {OnRecovery, OnSuccess}, {OnSuccess}} {
		if _, err := sender.Send(t.Context(), Notice{Events: events}); err != nil {
			t.Fatal(err)
		}
	}
	var got []string
	for _, r := range received() {
		var m message
		_ = json.Unmarshal([]byte(r.body), &m)
		got = append(got, strings.TrimPrefix(r.uri, "/hush/")+" "+string(m.Event))
	}
	if want := []string{"usual failure", "usual paused", "usual recovery", "good recovery", "good success"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestPingsFollowTheHealthchecksProtocol(t *testing.T) {
	sender, received := listen(t, `ping_url = "$HOOK?create=1"`)
	_ = sender.PingStart(t.Context())
	for _, result := range []store.Result{{Outcome: store.Degraded}, failed, {Outcome: store.Failed, ExitCode: new(0)}} {
		_ = sender.PingEnd(t.Context(), result, []string{"last line"})
	}
	want := []request{
		{"/hush/start?create=1", ""}, {"/hush/0?create=1", "degraded\nlast line"},
		{"/hush/3?create=1", "failed: exit status 3\nlast line"}, {"/hush/fail?create=1", "failed\nlast line"},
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
	}{{[]int{503, 429}, 3, false}, {[]int{500, 500, 500, 500}, 3, true}, {[]int{404}, 1, true}} {
		sender, received := listen(t, `ping_url = "$HOOK"`, c.statuses...)
		if err, got := sender.PingStart(t.Context()), len(received()); (err != nil) != c.fails || got != c.tries {
			t.Errorf("%v: %d tries, %v", c.statuses, got, err)
		}
	}
}

func TestAnErrorDoesNotGiveTheAddressAway(t *testing.T) {
	sender, closeServer := listen(t, `ping_url = "$HOOK"`)
	closeServer()
	if err := sender.PingStart(t.Context()); err == nil || strings.Contains(err.Error(), "hush") {
		t.Errorf("got %v", err)
	}
}
