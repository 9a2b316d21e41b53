//go:build unix

package report

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/textproto"
	"strings"
	"testing"
	"time"
)

// overHTTPS are the URLs of services whose server can be chosen, with a place for it.
var overHTTPS = []string{
	"ntfy://%s/T0KEN", "gotify://%s/AT0KENaaaaaaaaa", "mattermost://%s/T0KEN", "rocketchat://%s/T0KEN/b",
	"generic+https://%s/T0KEN", "googlechat://%s/v1/spaces/a/messages?key=k&token=T0KEN", "bark://:T0KEN@%s",
	"matrix://:T0KEN@%s/?rooms=!ops:a.test",
}

// forEachService runs a test with a function that delivers to a server of the job's own authority.
func forEachService(t *testing.T, handler http.HandlerFunc, test func(*testing.T, string, error)) {
	server, certificate := serveTLS(t, handler)
	for _, form := range overHTTPS {
		scheme, _, _ := strings.Cut(form, ":")
		t.Run(scheme, func(t *testing.T) {
			env := fmt.Sprintf("env = { SSL_CERT_FILE = %q }", certificate)
			answer, err := tell(t, fmt.Sprintf(form, server.Listener.Addr()), env)
			test(t, answer, err)
		})
	}
}

func TestEachServiceGetsTheText(t *testing.T) {
	bodies := make(chan string, 9)
	forEachService(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		bodies <- string(body)
		fmt.Fprint(w, `{"code": 200, "room_id": "!ops:a.test"}`)
	}, func(t *testing.T, answer string, err error) {
		var got string
		for len(bodies) > 0 {
			got += <-bodies
		}
		got = strings.ReplaceAll(got, "+", " ") // a form
		if answer != "200 OK" || !strings.Contains(got, "disk full") || strings.Contains(got, "@room") {
			t.Errorf("it got %q, and answered %q, %v", got, answer, err)
		}
	})
}

func TestEachServiceReportsARefusal(t *testing.T) {
	forEachService(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Retry-After", "60")
		http.Error(w, "slow down, "+r.RequestURI, http.StatusTooManyRequests)
	}, func(t *testing.T, _ string, err error) {
		got := refusalOf(t, err)
		isClear := strings.Contains(got.Detail, "slow down") && !strings.Contains(got.Detail, "T0KEN")
		if !isClear || got.Final || got.RetryAfter != time.Minute {
			t.Errorf("got %+v", *got)
		}
	})
}

func TestNoServiceTakesARedirectForADelivery(t *testing.T) {
	forEachService(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/login" {
			http.Redirect(w, r, "/login", http.StatusFound)
		}
	}, func(t *testing.T, _ string, err error) {
		if !strings.Contains(refusalOf(t, err).Detail, "302") {
			t.Errorf("got %v", err)
		}
	})
}

func TestAServiceChecksCertificatesUnlessItsURLSaysOtherwise(t *testing.T) {
	server, _ := serveTLS(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") })
	for form, want := range map[string]string{
		"ntfy://%s/T0KEN": "unknown authority", "ntfy://%s/T0KEN?disabletlsverification=yes": "200 OK",
		"gotify://%s/AT0KENaaaaaaaaa":                        "unknown authority",
		"gotify://%s/AT0KENaaaaaaaaa?insecureskipverify=yes": "200 OK",
	} {
		got := fmt.Sprint(tell(t, fmt.Sprintf(form, server.Listener.Addr())))
		if !strings.Contains(got, want) || strings.Contains(got, "T0KEN") {
			t.Errorf("%s: got %s", form, got)
		}
	}
}

func TestAServiceIsReachedThroughTheJobsProxy(t *testing.T) {
	asked := make(chan string, 1)
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		asked <- r.Host
		fmt.Fprint(w, "{}")
	})
	for _, address := range []string{
		"ntfy://hooks.test/topic?scheme=http", "gotify://hooks.test/AT0KENaaaaaaaaa?disabletls=yes",
		"mattermost://hooks.test/T0KEN?disabletls=yes", "generic+http://hooks.test/T0KEN",
	} {
		_, err := tell(t, address, `env = { no_proxy = "", http_proxy = "`+proxy.URL+`" }`)
		if err != nil || <-asked != "hooks.test" {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestAURLFromASecretIsJudgedWhenItIsRead(t *testing.T) {
	_, err := tell(t, "gotify://localhost/$TOKEN", `secret "TOKEN" { from_command = "echo short" }`)
	if got := fmt.Sprint(err); !strings.Contains(got, "the URL is not valid: it does not end in an application's") {
		t.Errorf("got %s", got)
	}
}

// listenForMail serves one session, in which it answers RCPT as it is told. With "" it never does.
func listenForMail(t *testing.T, toRecipient string) (address string, mail chan string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	mail = make(chan string, 1)
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		session := textproto.NewConn(conn)
		for reply := "220 hello"; reply != ""; {
			_ = session.PrintfLine("%s", reply)
			line, _ := session.ReadLine()
			verb, _, _ := strings.Cut(line, " ")
			reply = map[string]string{"EHLO": "250 a", "MAIL": "250 a", "RCPT": toRecipient, "QUIT": "221 a"}[verb]
			if verb == "DATA" {
				_ = session.PrintfLine("354 go on")
				text, _ := session.ReadDotBytes()
				mail <- string(text)
				reply = "250 queued"
			}
		}
		close(mail)
		<-t.Context().Done()
	}()
	return "smtp://" + listener.Addr().String() + "/?from=a@a.test&to=b@a.test", mail
}

func TestSMTPGetsALetter(t *testing.T) {
	address, mail := listenForMail(t, "250 ok")
	if answer, err := tell(t, address); answer != "accepted" {
		t.Fatal(answer, err)
	}
	got := <-mail
	hasSubject := strings.Contains(got, "Subject: [svcplan] test/job failed on ")
	if !hasSubject || !strings.Contains(got, "\ndisk full @room\n") {
		t.Errorf("got %s", got)
	}
	for reply, final := range map[string]bool{"450 greylisted": false, "550 no such user": true} {
		address, _ = listenForMail(t, reply)
		_, err := tell(t, address)
		if got := refusalOf(t, err); got.Final != final || !strings.Contains(got.Detail, reply[4:]) {
			t.Errorf("got %+v", *got)
		}
	}
}

func TestAMailServerThatHangsIsLeft(t *testing.T) {
	address, mail := listenForMail(t, "")
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		<-mail
		cancel()
	}()
	if _, err := senderOf(t).sendToService(ctx, address, Message{}); !strings.Contains(fmt.Sprint(err), "no answer") {
		t.Errorf("got %v", err)
	}
}

func TestTelegramsMarkupIsEscaped(t *testing.T) {
	for mode, want := range map[string]string{
		"None": "a_b <c>.", "HTML": "a_b &lt;c&gt;.", "Markdown": `a\_b <c>.`, "MarkdownV2": `a\_b \<c\>\.`,
	} {
		if got := escapeForTelegram("a_b <c>.", mode); got != want {
			t.Errorf("%s: got %s", mode, got)
		}
	}
}

func TestAnAnswerThatIsNoJSONIsStillADelivery(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "ok") })
	for _, form := range []string{"ntfy://%s/a?scheme=http", "gotify://%s/AT0KENaaaaaaaaa?disabletls=yes"} {
		if answer, err := tell(t, fmt.Sprintf(form, server.Listener.Addr())); err != nil {
			t.Errorf("%s answered %q, %v", form, answer, err)
		}
	}
}

func TestAnEchoedPasswordIsMasked(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, r.Header.Get("Authorization"), http.StatusUnauthorized)
	})
	_, err := tell(t, fmt.Sprintf("ntfy://ops:hunter2@%s/a?scheme=http", server.Listener.Addr()))
	if !strings.HasSuffix(refusalOf(t, err).Detail, "Basic ********") {
		t.Errorf("got %v", err)
	}
}
