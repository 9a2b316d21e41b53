package doctor

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/job"
)

const lookupTimeout = 5 * time.Second

// lookupFunc is the signature of [net.Resolver.LookupHost].
type lookupFunc func(ctx context.Context, host string) ([]string, error)

// checkHosts resolves the hosts that notifications go to. It sends them nothing,
// and shows no more of a URL than its host, since the rest is often a token.
func checkHosts(ctx context.Context, jobs []*job.File, lookup lookupFunc) []backends.Finding {
	const name = "notification-hosts"
	var findings []backends.Finding
	for _, host := range notificationHosts(jobs) {
		ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
		_, err := lookup(ctx, host)
		cancel()
		f := pass(name, "%s resolves", host)
		if err != nil {
			f = warn(name, host+" does not resolve, so nobody would hear of a failure",
				"Correct the URL, or check the network. --offline skips this check.")
		}
		findings = append(findings, f)
	}
	return findings
}

// notificationHosts lists the hosts that jobs notify, but not those of URLs that come from a secret.
func notificationHosts(jobs []*job.File) []string {
	var hosts []string
	add := func(address string) {
		if host := secret.URLHost(address); host != "" && !strings.Contains(host, "$") {
			hosts = append(hosts, host)
		}
	}
	for _, f := range jobs {
		add(f.Service.PingURL)
		for _, notify := range f.Service.Notify {
			add(notify.URL)
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}
