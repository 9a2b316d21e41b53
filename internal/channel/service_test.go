package channel

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestGoodURLsPassWithNoConnection(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("%s was asked for", r.URL)
	}))
	defer server.Close()
	for _, form := range []string{
		"HTTP://%s/hook", "ntfy://:tk_1@%s/topic?scheme=http", "gotify://%s/Aaaaaaaaaaaaaaa?disabletls=yes",
		"matrix://me:password@%s/?rooms=ops&disabletls=yes", "generic+http://%s/hook?template=json",
		"smtp://me:password@%s/?from=a@b.test&to=c@d.test", "mattermost://%s/token", "googlechat://%s/v1?key=k&token=t",
	} {
		if err := CheckURL(fmt.Sprintf(form, server.Listener.Addr())); err != nil {
			t.Errorf("%s: %v", form, err)
		}
	}
}

func TestABadURLIsExplainedWithoutItsToken(t *testing.T) {
	for address, want := range map[string]string{
		"ntfy://:S3CRET@localhost":                  "topic",
		"ntfy://localhost/S3CRET?priorty=5":         "priorty",
		"ntfy://localhost:port/S3CRET":              "port",
		"gotify://localhost/S3CRET":                 "application's token",
		"smtp://me:S3CRET@localhost/?from=a@b.test": "oAddress",
		"matrix://me@localhost?S3CRET=1":            "valid keys",
		"logger://S3CRET":                           "known service",
		"ntfy+http://localhost/S3CRET":              "known service",
		"localhost/S3CRET":                          "known service",
		"discord://S3CRET@1?json=yes":               "json=yes",
		"https://localhost/S3CRET%zz":               "percent-encoding",
		"mattermost://:8065/S3CRET":                 "no host",
	} {
		got := fmt.Sprint(CheckURL(address))
		if !strings.Contains(got, want) || strings.Contains(got, "S3CRET") {
			t.Errorf("%s: got %q, want %q", address, got, want)
		}
	}
}

func TestNoServiceRepeatsATokenOrPanics(t *testing.T) {
	rests := []string{"localhost", "S3CRET@localhost", "a:S3CRET@localhost/", "localhost/S3CRET/S3CRET"}
	for _, scheme := range Schemes() {
		for _, rest := range rests {
			if err := CheckURL(scheme + "://" + rest); strings.Contains(fmt.Sprint(err), "S3CRET") {
				t.Errorf("%s://%s: %v", scheme, rest, err)
			}
		}
	}
}
