// Package channel knows the ways in which a notification can leave, for those who check a
// configuration and those who deliver alike.
//
// Start with [CheckURL] and [OpenService] for the service URLs of shoutrrr, and [FindSendmail] for mail.
package channel

import (
	"errors"
	"io"
	"log"
	"net/url"
	"slices"
	"strings"

	"github.com/nicholas-fedor/shoutrrr/pkg/router"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/chat/discord"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/chat/matrix"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/push/gotify"
	"github.com/nicholas-fedor/shoutrrr/pkg/types"

	"github.com/svcplan/svcplan/internal/host/secret"
)

// Scheme returns the scheme of a URL in lower case, or "".
func Scheme(address string) string {
	scheme, _, found := strings.Cut(address, "://")
	if !found {
		return ""
	}
	return strings.ToLower(scheme)
}

// IsWeb reports whether a URL is a plain webhook.
func IsWeb(address string) bool { return Scheme(address) == "http" || Scheme(address) == "https" }

// Schemes lists those that a notification's URL can have.
func Schemes() []string {
	schemes := append(new(router.ServiceRouter).ListServices(), "http", "https", "generic+http", "generic+https")
	slices.Sort(schemes)
	return slices.DeleteFunc(schemes, func(scheme string) bool { return scheme == "logger" }) // it tells nobody
}

// CheckURL returns what is wrong with a notification's URL. It uses no network, and shows no token.
func CheckURL(address string) error {
	if IsWeb(address) {
		_, err := parse(address)
		return err
	}
	_, err := open(address, false)
	return err
}

// OpenService returns the service of a URL that is no plain webhook. That of Matrix logs in.
func OpenService(address string) (types.Service, error) { return open(address, true) }

func parse(address string) (*url.URL, error) {
	if !slices.Contains(Schemes(), Scheme(address)) {
		return nil, errors.New("it does not start with http://, https:// or the scheme of a known service")
	}
	u, err := url.Parse(address)
	if err != nil { // which quotes the URL
		return nil, errors.New("its port is no number, or a character such as / # or % lacks its percent-encoding")
	}
	if u.Hostname() == "" {
		return nil, errors.New("it has no host")
	}
	return u, nil
}

func open(address string, mayConnect bool) (service types.Service, err error) {
	defer func() {
		if recover() != nil { // some services index a path without counting its parts
			err = errors.New("a part of it is missing")
		}
		err = withoutTokens(err, address)
	}()
	u, err := parse(address)
	if err != nil {
		return nil, err
	}
	name, _, isCustom := strings.Cut(u.Scheme, "+")
	if service, err = new(router.ServiceRouter).NewService(name); err != nil {
		return nil, err
	}
	if custom, ok := service.(types.CustomURLService); ok && isCustom {
		if u, err = custom.GetConfigURLFromCustom(u); err != nil {
			return nil, err
		}
	}
	if name == matrix.Scheme && !mayConnect {
		return nil, new(matrix.Config).SetURL(u)
	}
	// The router would do this too, but drops the reason of a failure.
	if err := service.Initialize(u, log.New(io.Discard, "", 0)); err != nil {
		return nil, err
	}
	return service, checkService(service)
}

// checkService finds what the library would notice only with a message to send.
func checkService(service types.Service) error {
	switch service := service.(type) {
	case *gotify.Service:
		if !new(gotify.DefaultValidator).ValidateToken(service.Config.Token) {
			return errors.New("it does not end in an application's token, which is an A and 14 more characters")
		}
	case *discord.Service:
		if service.Config.JSON {
			return errors.New("json=yes is for messages that are Discord's own JSON")
		}
	}
	return nil
}

func withoutTokens(err error, address string) error {
	if err == nil {
		return nil
	}
	tokens := secret.URLTokens(address)
	slices.SortFunc(tokens, func(a, b string) int { return len(b) - len(a) })
	text := err.Error()
	for _, token := range tokens {
		text = strings.ReplaceAll(text, token, "********")
	}
	return errors.New(text)
}
