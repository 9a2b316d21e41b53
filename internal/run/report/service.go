package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/textproto"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nicholas-fedor/shoutrrr/pkg/services/chat/discord"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/chat/telegram"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/email/smtp"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/push/gotify"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/push/ntfy"
	"github.com/nicholas-fedor/shoutrrr/pkg/services/push/pushover"
	"github.com/nicholas-fedor/shoutrrr/pkg/types"

	"github.com/svcplan/svcplan/internal/channel"
)

// sendToService makes one try at a service URL of shoutrrr.
func (s Sender) sendToService(ctx context.Context, address string, m Message) (answer string, _ error) {
	if err := channel.CheckURL(address); err != nil {
		return "", fmt.Errorf("the URL is not valid: %w", err) // not final: its secret may yet be mended
	}
	// A mail server needs no relay, and one that hangs would keep it from all others.
	release := func() {}
	r := &relay{}
	if channel.Scheme(address) != smtp.Scheme {
		release = r.install()
	}
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	r.exchange = s.newExchange(ctx, address)
	done := make(chan error, 1)
	go func() { // the library takes no context
		err := r.send(address, m)
		release()
		done <- err
	}()
	select {
	case err := <-done:
		return r.verdict(err)
	case <-ctx.Done():
		return "", fmt.Errorf("no answer within %s", commandTimeout)
	}
}

func (r *relay) send(address string, m Message) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // a runner must outlive any fault of the library
			err = fmt.Errorf("%v", cause)
		}
	}()
	service, err := channel.OpenService(address)
	if err != nil {
		return err
	}
	r.adopt(service)
	r.statusSuffices = slices.Contains([]string{ntfy.Scheme, gotify.Scheme}, channel.Scheme(address))
	text, params := wordFor(service, address, m)
	return service.Send(text, &params)
}

// adopt takes over from the services that do not use the default transport, or that retry by themselves.
func (r *relay) adopt(service types.Service) {
	switch service := service.(type) {
	case *ntfy.Service:
		r.anyCertificate = service.Config.DisableTLSVerification
		service.SetHTTPClient(&http.Client{Transport: r})
	case *discord.Service:
		service.Sleeper = noSleep{}
	case interface{ GetHTTPClient() *http.Client }:
		client := service.GetHTTPClient()
		if own, ok := client.Transport.(*http.Transport); ok && own.TLSClientConfig != nil {
			r.anyCertificate = own.TLSClientConfig.InsecureSkipVerify
		}
		client.Transport = r
	}
}

type noSleep struct{}

func (noSleep) Sleep(time.Duration) {}

// wordFor returns the message as the service shows it best.
func wordFor(service types.Service, address string, m Message) (text string, params types.Params) {
	text, params = withoutMentions(m.Text), types.Params{} // not every service knows a fence
	switch service := service.(type) {
	case *smtp.Service:
		text = m.letter()
		if service.Config.UseHTML {
			text = html.EscapeString(text)
		}
		if !hasOption(address, "subject", "title") {
			params["subject"] = encodeHeader(m.subject())
		}
	case *gotify.Service:
		if !hasOption(address, "title") { // or else it has the library's name
			params["title"] = "svcplan"
		}
	case *pushover.Service:
		const longest = 1000
		text = clip(text, longest)
	case *telegram.Service:
		text = escapeForTelegram(text, service.Config.ParseMode.String())
	}
	return text, params
}

func hasOption(address string, names ...string) bool {
	u, _ := url.Parse(strings.ToLower(address)) // it was checked
	for _, name := range names {
		if u.Query().Has(name) {
			return true
		}
	}
	return false
}

// escapeForTelegram keeps it from refusing a message whose markup is not well-formed.
func escapeForTelegram(text, parseMode string) string {
	switch parseMode {
	case "HTML":
		return html.EscapeString(text)
	case "Markdown":
		return regexp.MustCompile("[_*`\\[]").ReplaceAllString(text, `\$0`)
	case "MarkdownV2":
		return regexp.MustCompile(`[[:punct:]]`).ReplaceAllString(text, `\$0`)
	}
	return text
}

// verdict prefers what the relay has seen, since services wrap that beyond recognition, or overlook it.
func (r *relay) verdict(err error) (answer string, _ error) {
	const permanent = 500
	reply, isSMTP := errors.AsType[*textproto.Error](err)
	switch {
	case r.failure != nil:
		return "", r.failure
	case isSMTP:
		return "", &Refusal{Detail: "the server answered " + r.quote(reply.Error()), Final: reply.Code >= permanent}
	case r.statusSuffices && r.answer != "":
	case err != nil:
		return "", r.hide(err)
	}
	return cmp.Or(r.answer, "accepted"), nil
}
