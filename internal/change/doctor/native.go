package doctor

import (
	"path"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/unitvalue"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// checkNetwork finds an alert that could not leave, since what cuts a job off cuts off its runner too.
func (in *inspector) checkNetwork(f *job.File) {
	hasURL := func(target schema.Notify) bool { return target.URL != "" }
	if f.Service.PingURL == "" && !slices.ContainsFunc(f.Service.Notify, hasURL) {
		return
	}
	if directive := cutsNetwork(f); directive != "" {
		in.report(f, "native-settings", backends.Warn,
			"systemd.service."+directive+" also keeps the runner from reaching `ping_url` and each `notify` URL",
			"Let it reach those hosts, or watch the job with `svcplan status --check`.")
	}
}

// cutsNetwork returns the directive that leaves a job no network, or "".
func cutsNetwork(f *job.File) string {
	families := f.SystemdItems("RestrictAddressFamilies")
	isDenyList := len(families) > 0 && strings.HasPrefix(families[0], "~")
	namesInternet := strings.Contains(strings.Join(families, " ")+" ", "AF_INET ")
	switch {
	case isOn(f, "PrivateNetwork"):
		return "PrivateNetwork"
	case slices.Contains(f.SystemdItems("IPAddressDeny"), "any") && len(f.SystemdItems("IPAddressAllow")) == 0:
		return "IPAddressDeny"
	case len(families) > 0 && namesInternet == isDenyList:
		return "RestrictAddressFamilies"
	}
	return ""
}

func isOn(f *job.File, directive string) bool {
	return unitvalue.IsTrue(unitvalue.Last(f.SystemdItems(directive)))
}

// madeBySystemd reports whether dir may be one that a native setting makes or mounts as the unit starts.
func madeBySystemd(f *job.File, dir string) bool {
	for _, kind := range []string{"State", "Runtime", "Cache", "Logs", "Configuration"} {
		for _, name := range f.SystemdItems(kind + "Directory") {
			name, _, _ = strings.Cut(name, ":")
			if strings.HasSuffix(dir, path.Clean("/"+name)) {
				return true
			}
		}
	}
	return slices.ContainsFunc(slices.Concat(f.SystemdItems("BindPaths"), f.SystemdItems("BindReadOnlyPaths")),
		func(bind string) bool {
			places := strings.Split(bind, ":")
			return len(places) > 1 && strings.HasPrefix(dir+"/", path.Clean(places[1])+"/")
		})
}
