package systemd_test

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/systemd"
	"github.com/svcplan/svcplan/internal/testutil/backendtest"
	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

type settings = map[string][]string

// unstartable is a way to keep a runner from starting, for as long as ~/mended is missing.
type unstartable struct {
	id            string
	unit, service settings
	command       string
	kind          backends.StartKind
	reason        string
}

func unstartables(mended string) []unstartable {
	after := func(key, name string) settings { return settings{key: {name}, "After": {name}} }
	return []unstartable{
		{id: "exec", command: mended, reason: "could not execute " + mended + " (203/EXEC)"},
		{id: "namespace", service: settings{"ReadWritePaths": {mended}}, reason: "(226/NAMESPACE)"},
		{id: "credential", service: settings{"LoadCredential": {"key:" + mended}}, reason: "(243/CREDENTIALS)"},
		{id: "envfile", service: settings{"EnvironmentFile": {mended}}, reason: "(resources)"},
		{id: "pre", service: settings{"ExecStartPre": {"-/bin/false", "/bin/ls " + mended}},
			reason: "its ExecStartPre command /bin/ls exited with status 2"},
		{id: "assert", unit: settings{"AssertPathExists": {mended}},
			reason: "its assertion AssertPathExists=" + mended + " was not met"},
		{id: "requires", unit: after("Requires", "picky.service"), reason: "requires picky.service, which has failed"},
		{id: "requisite", unit: after("Requisite", "idle.target"), reason: "requires idle.target, which is not active"},
		{id: "condition", unit: settings{"ConditionPathExists": {mended}}, kind: backends.StartSkipped,
			reason: "its condition ConditionPathExists="},
		{id: "execcondition", service: settings{"ExecCondition": {"/bin/ls " + mended}}, kind: backends.StartSkipped,
			reason: "its ExecCondition command"},
	}
}

func (fx fixture) startFailures(refs ...backends.Ref) map[backends.Ref]backends.StartFailure {
	fx.Helper()
	failures, err := fx.Backend.(backends.StartExplainer).StartFailures(fx.Context(), refs)
	if err != nil {
		fx.Fatal(err)
	}
	return failures
}

// awaitFailure asks among others, too, since many units are asked about in another way than few.
func (fx fixture) awaitFailure(ref backends.Ref, kind backends.StartKind, reason string) {
	fx.Helper()
	many := []backends.Ref{ref}
	for i := range 20 {
		many = append(many, backends.Ref{Project: "others", Service: fmt.Sprint("s", i)})
	}
	for _, refs := range [][]backends.Ref{{ref}, many} {
		var got backends.StartFailure
		if !testwait.InTime(func() bool {
			got = fx.startFailures(refs...)[ref]
			return got.Kind == kind && strings.Contains(got.Reason, reason)
		}) {
			fx.Fatalf("%s among %d: got %+v, want kind %d and %q", ref, len(refs), got, kind, reason)
		}
	}
}

func (fx fixture) writeUnit(name, content string) {
	fx.Helper()
	file := backends.File{Path: "/etc/systemd/system/" + name, Mode: 0o644, Content: []byte(content)}
	backendtest.Write(fx, "", backends.Unit{Files: []backends.File{file}})
}

func TestFailedStartsAreExplainedUntilOneWorks(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		const mended = "/run/mended"
		fx.writeUnit("picky.service",
			"[Unit]\nStartLimitIntervalSec=0\n[Service]\nType=oneshot\nExecStart=/bin/ls "+mended+"\n")
		fx.writeUnit("idle.target", "[Unit]\n")
		var refs []backends.Ref
		for _, c := range unstartables(mended) {
			job := backendtest.Job(c.id, every(time.Second))
			job.Native = backends.Native{SystemdUnit: c.unit, SystemdService: c.service}
			if c.command != "" {
				job.Command = []string{c.command}
			}
			refs = append(refs, backendtest.Install(fx, fx, job).Ref)
		}
		for i, c := range unstartables(mended) {
			fx.awaitFailure(refs[i], c.kind, c.reason)
		}
		if err := os.WriteFile(mended, []byte("#!/bin/sh\n"), 0o755); err != nil {
			fx.Fatal(err)
		}
		fx.sh("systemctl start idle.target")
		testwait.Until(fx, "all have started", func() bool { return len(fx.startFailures(refs...)) == 0 })
	})
}

func TestUnitsThatCannotBeStartedAreExplained(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		install := func(id string, unit, service settings) backends.Ref {
			job := backendtest.Job(id, cron("0 4 29 2 *", ""))
			job.Native = backends.Native{SystemdUnit: unit, SystemdService: service}
			return backendtest.Install(fx, fx, job).Ref
		}
		fx.awaitFailure(install("missing", settings{"Requires": {`no\x2dsuch.mount`}}, nil),
			backends.StartFailed, `it requires no\x2dsuch.mount, which does not exist`)
		fx.awaitFailure(backends.Ref{Project: "demo", Service: "gone"}, backends.StartFailed, "does not find its unit")

		masked := install("masked", nil, nil)
		fx.sh("ln -sf /dev/null /etc/systemd/system/svcplan.demo.masked.service; systemctl daemon-reload")
		fx.awaitFailure(masked, backends.StartFailed, "is masked")

		limited := install("limited", settings{"StartLimitIntervalSec": {"1h"}, "StartLimitBurst": {"1"}}, nil)
		fx.sh("while systemctl start svcplan.demo.limited.service; do :; done")
		fx.awaitFailure(limited, backends.StartFailed, "start-limit-hit")

		hooked := install("hooked", nil, settings{"ExecStartPre": {"/bin/false"}})
		fx.sh("systemctl start svcplan.demo.hooked.service || systemctl daemon-reload")
		fx.awaitFailure(hooked, backends.StartFailed, "its ExecStartPre command")
	})
}

func TestFailedRunIsNoFailedStart(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		untried := backendtest.Job("untried", cron("0 4 29 2 *", ""))
		untried.Native.SystemdUnit = settings{"AssertPathExists": {"/nowhere"}, "Requisite": {"timers.target"}}
		refs := []backends.Ref{backendtest.Install(fx, fx, untried).Ref}
		for _, status := range []string{"1", "21"} {
			job := backendtest.Job("exit"+status, backends.Wakeups{})
			job.Command = []string{"/bin/sh", "-c", "exit " + status}
			refs = append(refs, backendtest.Install(fx, fx, job).Ref)
			fx.sh("systemctl start --wait svcplan.demo." + job.Service + ".service || true")
		}
		if failures := fx.startFailures(refs...); len(failures) > 0 {
			fx.Errorf("got %+v", failures)
		}
	})
}

func TestStartThatWaitsForLongHasFailed(t *testing.T) {
	withManager(t, backends.System, func(fx fixture) {
		fx.writeUnit("hung.socket", "[Unit]\nDefaultDependencies=no\n"+
			"[Socket]\nListenStream=/run/hung\nExecStartPre=/bin/sleep infinity\nTimeoutSec=infinity\n")
		fx.writeUnit("hung.service", "[Service]\nExecStart=/bin/true\n")
		fx.writeUnit("between.target", "[Unit]\nWants=hung.socket\nAfter=hung.socket\n")
		job := backendtest.Job("job", backends.Wakeups{AfterStartup: []time.Duration{0}})
		job.Native.SystemdUnit = settings{"Wants": {"between.target"}, "After": {"between.target"}}
		ref := backendtest.Install(fx, fx, job).Ref
		fx.awaitFailure(ref, backends.StartWaiting, "its start waits for hung.socket")

		began := regexp.MustCompile(`(InactiveExitTimestampMonotonic=)[1-9]\d*`)
		fx.config.Exec = func(ctx context.Context, argv ...string) ([]byte, error) {
			out, err := backendtest.Exec(ctx, argv...)
			return began.ReplaceAll(out, []byte("${1}-3600000000")), err // an hour before the boot
		}
		fx.Backend = systemd.New(fx.config)
		fx.awaitFailure(ref, backends.StartFailed, "hung.socket, which has hung for")
	})
}
