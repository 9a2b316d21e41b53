package schtasks_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/schtasks"
)

func TestOnlyLaunchErrorsAreFailedStarts(t *testing.T) {
	for result, want := range map[string]string{
		"0": "", "1": "", "21": "", "267009": "", "267011": "", "267014": "",
		"-2147020576": "", // a start that was refused, most often because one is running
		"-2147023829": "", // the process was ended
		"-2147024894": "the file is not there (0x80070002)",
		"2147943660":  "a group policy blocks it",
		"-2147024888": "`net helpmsg 8`",
	} {
		list := func(context.Context, ...string) ([]byte, error) {
			const row = `"PC","\svcplan\alice\demo\job","N/A","Ready","Interactive only","N/A","%s","N/A"`
			return fmt.Appendf(nil, row+"\r\n", result), nil
		}
		ref := backends.Ref{Project: "demo", Service: "job"}
		explainer := schtasks.New(backends.Config{User: "alice", Exec: list}).(backends.StartExplainer)
		failures, err := explainer.StartFailures(t.Context(), []backends.Ref{ref})
		if got, failed := failures[ref]; err != nil || failed != (want != "") || !strings.Contains(got.Reason, want) {
			t.Errorf("%s: got %+v, %v; want %q", result, failures, err, want)
		}
	}
}
