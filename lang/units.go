package lang

import (
	"slices"
	"strings"
)

// adviseOnUnit returns what to write for one of systemd's network units in a list of service ids, or "".
func adviseOnUnit(field, id string) string {
	ordersRuns := slices.Contains([]string{"after", "requires", "wants", "depends_on"}, field)
	isNetwork := slices.Contains([]string{"network-online.target", "network.target", "nss-lookup.target"}, id)
	if !ordersRuns || !isNetwork && !strings.HasSuffix(id, "-wait-online.service") {
		return ""
	}
	return `To need the network, write condition { online = true }. With wait = "1h" in that block, ` +
		"a job's run waits for it and is not skipped at once."
}
