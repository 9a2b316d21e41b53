package doctor

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

func TestProgramsOfAScript(t *testing.T) {
	for script, want := range map[string]string{
		"pg_dump notes | gzip > out && echo done": "pg_dump gzip",
		`LANG=C exec restic "$(date +%F)"`:        "restic date",
		"tidy() { rm x; }; tidy":                  "rm",
		"$TOOL run; ~/bin/mine":                   "",
		"first; . ./env; second":                  "first",
		"PATH=/opt/bin tool":                      "",
		"command -v maybe && maybe":               "",
		"if then (":                               "",
	} {
		if got := strings.Join(scriptPrograms([]string{"/bin/sh", "-c"}, script), " "); got != want {
			t.Errorf("%s: got %q, want %q", script, got, want)
		}
	}
	if got := scriptPrograms([]string{"bash", "-lc"}, "tool"); got != nil {
		t.Errorf("a login shell may have any PATH, yet got %q", got)
	}
}

func TestHostsAreLookedUpOnceAndURLsNotShown(t *testing.T) {
	jobs := []*job.File{{Service: schema.Service{
		PingURL: "https://good.example/token",
		Notify: []schema.Notify{
			{URL: "https://user:token@bad.example:8443/token"},
			{URL: "https://good.example/other"},
			{URL: "$FROM_SECRET"},
		},
	}}}
	findings := checkHosts(t.Context(), jobs, func(_ context.Context, host string) ([]string, error) {
		if host != "good.example" {
			return nil, errors.New("no such host")
		}
		return []string{"192.0.2.1"}, nil
	})
	if len(findings) != 2 {
		t.Fatalf("got %+v, want one finding for each host", findings)
	}
	bad, good := findings[0], findings[1]
	if bad.Status != backends.Warn || !strings.HasPrefix(bad.Message, "bad.example does not resolve") {
		t.Errorf("for the bad host, got %+v", bad)
	}
	if strings.Contains(Sentence(bad), "token") {
		t.Errorf("the URL is shown: %+v", bad)
	}
	if good.Status != backends.Pass {
		t.Errorf("for the good host, got %+v", good)
	}
}
