//go:build unix

package report

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/internal/testutil/jobtest"
)

// senderOf returns the sender of a service with these lines of HCL.
func senderOf(t *testing.T, lines ...string) Sender {
	t.Helper()
	config := "service \"job\" {\ncommand = \"true\"\n" + strings.Join(lines, "\n") + "\n}"
	f := jobtest.Install(t, t.TempDir(), config, time.Now())["job"]
	return Sender{Ref: f.Ref(), Service: &f.Service, Env: execute.Prepare(t.Context(), f, execute.Installed(f))}
}

// tell delivers a failure to the URL, for a service with more lines of HCL.
func tell(t *testing.T, address string, lines ...string) (answer string, _ error) {
	t.Helper()
	s := senderOf(t, append(lines, fmt.Sprintf("notify { url = %q }", address))...)
	run := &store.Run{ID: 1, Result: store.Result{Outcome: store.Failed, Detail: "exit status 3"}}
	notice := Notice{Run: run, Output: []string{"disk full @room"}}
	return s.Deliver(t.Context(), s.Service.Notify[0], Compose(s.Ref, OnFailure, notice))
}

func serve(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

// serveTLS also returns a file with the server's certificate.
func serveTLS(t *testing.T, handler http.HandlerFunc) (_ *httptest.Server, certificate string) {
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	certificate = filepath.Join(t.TempDir(), "ca.pem")
	content := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	if err := os.WriteFile(certificate, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return server, certificate
}

func refusalOf(t *testing.T, err error) *Refusal {
	t.Helper()
	refusal, ok := errors.AsType[*Refusal](err)
	if !ok {
		t.Fatalf("got %v, want a refusal", err)
	}
	return refusal
}

func TestOnlyARedirectThatKeepsTheBodyIsFollowed(t *testing.T) {
	for code, followed := range map[int]bool{301: false, 302: false, 303: false, 307: true, 308: true} {
		arrived := make(chan string, 1)
		server := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/new/T0KEN" {
				http.Redirect(w, r, "/new/T0KEN", code)
				return
			}
			body, _ := io.ReadAll(r.Body)
			arrived <- fmt.Sprint(r.Method, r.Header["Referer"], strings.Contains(string(body), "disk full"))
		})
		_, err := tell(t, server.URL+"/old")
		if followed && (err != nil || <-arrived != "POST[] true") {
			t.Errorf("%d: it did not arrive whole and without a Referer: %v", code, err)
		}
		if !followed && (!refusalOf(t, err).Final || len(arrived) > 0 || strings.Contains(err.Error(), "T0KEN")) {
			t.Errorf("%d: %v", code, err)
		}
	}
}

func TestARedirectMayNeitherDropTLSNorGoOnForEver(t *testing.T) {
	plain := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "/again", http.StatusTemporaryRedirect)
	})
	secure, certificate := serveTLS(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, plain.URL, http.StatusPermanentRedirect)
	})
	for address, want := range map[string]string{plain.URL: "307", secure.URL: "308"} {
		_, err := tell(t, address, fmt.Sprintf("env = { SSL_CERT_FILE = %q }", certificate))
		if !strings.Contains(refusalOf(t, err).Detail, "answered "+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestARefusalHasTheStartOfItsBody(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprintf(w, "\x1b[31mno message\a\r\nin %s by s3cret-value %s", r.RequestURI, strings.Repeat("é", 9000))
	})
	_, err := tell(t, server.URL+"/hooks/Ab1-token?key=k3y9", `secret "S" { from_command = "echo s3cret-value" }`)
	got := refusalOf(t, err)
	const want = "the server answered 400 Bad Request: no message in ********?******** by ******** éé"
	if !strings.HasPrefix(got.Detail, want) || len(got.Detail) > 400 || !got.Final {
		t.Errorf("got %+v", got)
	}
}

func TestRetryAfterIsSecondsOrADate(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"90": 90 * time.Second, "Mon, 01 Mar 2027 02:05:00 GMT": 5 * time.Minute, "1e30": 365 * 24 * time.Hour,
		"Mon, 01 Mar 2027 01:00:00 GMT": 0, "-5": 0, "NaN": 0, "soon": 0, "": 0,
	} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Date", "Mon, 01 Mar 2027 02:00:00 GMT")
			w.Header().Set("Retry-After", value)
			w.WriteHeader(http.StatusTooManyRequests)
		})
		_, err := tell(t, server.URL)
		if got := refusalOf(t, err); got.RetryAfter != want || got.Final {
			t.Errorf("%q: got %+v, want %s", value, *got, want)
		}
	}
}

func TestAPingThatWasDroppedIsAFailure(t *testing.T) {
	for body, final := range map[string]bool{"OK (not found)": true, "OK (rate limited)": false} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
		_, err := senderOf(t, `ping_url = "`+server.URL+`"`).pingOnce(t.Context(), "start", 1, nil)
		if got := refusalOf(t, err); got.Final != final || !strings.HasSuffix(got.Detail, body) {
			t.Errorf("got %+v", *got)
		}
	}
}

func TestThePingsOfARunShareAnID(t *testing.T) {
	queries := make(chan string, 3)
	server := serve(t, func(_ http.ResponseWriter, r *http.Request) { queries <- r.URL.RawQuery })
	s, ctx := senderOf(t, `ping_url = "`+server.URL+`/check?create=1"`), t.Context()
	err := errors.Join(s.PingStart(ctx, 1), s.PingStart(ctx, 2), s.PingEnd(ctx, &store.Run{ID: 1}, nil))
	if err != nil {
		t.Fatal(err)
	}
	start, other, end := <-queries, <-queries, <-queries
	form := regexp.MustCompile(`^create=1&rid=[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`)
	if !form.MatchString(start) || start != end || start == other {
		t.Errorf("got %s, %s and %s", start, other, end)
	}
}

func TestTheJobsProxyIsUsed(t *testing.T) {
	proxy := serve(t, func(http.ResponseWriter, *http.Request) {})
	t.Setenv("https_proxy", "http://scheduler.test")
	request := func(address string) *http.Request { return httptest.NewRequest(http.MethodPost, address, nil) }
	for _, c := range []struct{ env, address, want string }{
		{`http_proxy = "job.test:3128"`, "http://hooks.test", "http://job.test:3128 <nil>"},
		{`HTTPS_PROXY = "http://job.test"`, "https://hooks.test", "http://job.test <nil>"},
		{`http_proxy = "", ALL_PROXY = "socks5://job.test"`, "http://hooks.test", "socks5://job.test <nil>"},
		{`http_proxy = "job.test"`, "https://hooks.test", "http://scheduler.test <nil>"},
		{`NO_PROXY = "a.test,hooks.test"`, "https://hooks.test", "<nil> <nil>"},
		{`http_proxy = "http://u:pw@job:x"`, "http://hooks.test", "<nil> http_proxy is not the URL of a proxy"},
	} {
		x := senderOf(t, "env = {"+c.env+"}").newExchange(t.Context(), c.address)
		if got := fmt.Sprintln(x.proxy(request(c.address))); got != c.want+"\n" {
			t.Errorf("%s: got %s", c.env, got)
		}
	}
	answer, err := tell(t, "http://hooks.test/a", `env = { no_proxy = "", http_proxy = "`+proxy.URL+`" }`)
	if answer != "200 OK" {
		t.Errorf("got %q, %v", answer, err)
	}
}

func TestTheJobsAuthoritiesAreTrusted(t *testing.T) {
	server, certificate := serveTLS(t, func(http.ResponseWriter, *http.Request) {})
	for env, want := range map[string]string{
		``:                                       "unknown authority",
		`SSL_CERT_FILE = "/no/such.pem"`:         "SSL_CERT_FILE: ",
		`SSL_CERT_FILE = "` + certificate + `"`:  "200 OK",
		`CURL_CA_BUNDLE = "` + certificate + `"`: "200 OK",
		`SSL_CERT_DIR = "` + filepath.Dir(certificate) + `"`: "200 OK",
	} {
		if got := fmt.Sprint(tell(t, server.URL, "env = {"+env+"}")); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", env, got, want)
		}
	}
}
