package compile

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"reflect"
	"regexp"
	"strconv"

	"github.com/svcplan/svcplan/schema"
)

var hostName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]*$`)

// checkCondition checks what the schema cannot say of a condition.
func (d *draft) checkCondition() {
	c := d.service.Condition
	if c == nil {
		return
	}
	// Some would read false as "only if not", and others as "either way".
	for _, field := range []string{"online", "ac_power"} {
		if v := d.value.Get("condition", field); isFalse(v) {
			d.fail(v, "condition."+field+" can only be true",
				"To run either way, leave it out, or write null to lift one that is inherited. "+
					"To run only when it does not hold, use condition.command.")
		}
	}
	for _, v := range d.value.Get("condition", "reachable").All() {
		if isSet(v) && !isHostAndPort(v.Text) {
			d.fail(v, "condition.reachable needs a host and a port", adviseOnAddress(v.Text))
		}
	}
	if reflect.DeepEqual(*c, schema.Condition{Wait: c.Wait}) && c.Wait > 0 && !d.service.Continuous() {
		d.warnIfSet("condition.wait", "does nothing without a condition",
			"Add what to wait for, such as online = true. To put a run off, use jitter or after_startup.")
	}
}

func isHostAndPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return false
	}
	number, err := strconv.ParseUint(port, 10, 16)
	return err == nil && number > 0 && isHost(host)
}

func isHost(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || hostName.MatchString(host)
}

// adviseOnAddress repeats only the host and the port of a URL, whose other parts may be secret.
func adviseOnAddress(address string) string {
	usualPorts := map[string]string{"http": "80", "https": "443", "ssh": "22", "sftp": "22", "smb": "445"}
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		meant := u.Host
		if u.Port() == "" {
			meant += ":" + usualPorts[u.Scheme]
		}
		if isHostAndPort(meant) {
			return fmt.Sprintf("It is not a URL. Write %q.", meant)
		}
	}
	if _, err := strconv.Atoi(address); err != nil && isHost(address) {
		return fmt.Sprintf("Add the TCP port, as in %q.", net.JoinHostPort(address, "443"))
	}
	return `Write it like "nas.local:22" or "[fd00::1]:443", with a port from 1 to 65535.`
}
