package compile

import (
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/channel"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/lang"
)

func (d *draft) checkNotifications() {
	d.checkURL(d.value.Get("ping_url"))
	for _, notify := range d.value.Get("notify").All() {
		d.checkURL(notify.Get("url"))
		if mail := notify.Get("mail"); mail != nil && d.os() == ospath.Windows {
			d.warn(mail, "Windows has no sendmail, so no mail can be sent", "Use `"+channel.SMTPExample+"`.")
		}
	}
}

func (d *draft) checkURL(url *lang.Value) {
	address := url.String()
	switch scheme := channel.Scheme(address); {
	case address == "":
	case strings.HasPrefix(address, "$"):
		d.checkURLSecret(url)
	case !slices.Contains(channel.Schemes(), scheme):
		known := "Use one of " + strings.Join(channel.Schemes(), ", ") + "."
		d.fail(url, fmt.Sprintf("Unknown scheme %q", scheme), problem.DidYouMean(scheme, channel.Schemes(), known))
	case !channel.IsWeb(address) && strings.HasSuffix(address, "/********"):
		d.fail(url, "The URL is masked, as `svcplan config` prints it", "Write the whole of it, or name a secret.")
	case !d.namesSecret(address): // or else it is judged when that is read
		d.checkWholeURL(url)
	}
}

func (d *draft) namesSecret(address string) bool {
	for name := range d.service.Secrets {
		if strings.Contains(address, "$"+name) || strings.Contains(address, "${"+name+"}") {
			return true
		}
	}
	return false
}

// variableInURL is a whole part of a URL that looks like the name of a secret.
var variableInURL = regexp.MustCompile(`[/:=@]\$([A-Z][A-Z_]+)($|[/:@?&])`)

func (d *draft) checkWholeURL(url *lang.Value) {
	if match := variableInURL.FindStringSubmatch(url.Text); match != nil {
		d.warn(url, fmt.Sprintf("$%s is no secret of the service, so it is sent as it is", match[1]),
			"Declare a secret of that name.")
	}
	err, known := d.urlErrors[url.Text]
	if !known {
		err = channel.CheckURL(url.Text)
		d.urlErrors[url.Text] = err
	}
	if err == nil {
		return
	}
	summary := fmt.Sprintf("The %s URL is not valid: %v", channel.Scheme(url.Text), err)
	if channel.IsWeb(url.Text) { // the first release accepts it
		d.warn(url, summary, "Nothing can be sent to it. Correct it.")
		return
	}
	d.fail(url, summary, "Correct it. docs/notifications.md has the form of each service's URL.")
}

// checkURLSecret checks that a URL which starts with $NAME names a secret.
func (d *draft) checkURLSecret(url *lang.Value) {
	var names []string
	os.Expand(url.Text, func(name string) string {
		names = append(names, name)
		return ""
	})
	names = append(names, url.Text)
	if _, known := d.service.Secrets[names[0]]; !known {
		otherwise := fmt.Sprintf("A URL can come from a secret of its service. Declare it in service %q.", d.id)
		detail := problem.DidYouMean(names[0], slices.Sorted(maps.Keys(d.service.Secrets)), otherwise)
		d.fail(url, fmt.Sprintf("Unknown secret %q", names[0]), detail)
	}
}
