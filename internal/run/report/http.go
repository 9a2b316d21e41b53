package report

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/internal/run/logs"
)

const sendTimeout = 10 * time.Second

// exchange is one try at one address. Its errors never show that: the address of a webhook is its password.
type exchange struct {
	ctx    context.Context
	env    *execute.Env
	tokens *logs.Secrets
	// anyCertificate is set where a service's URL asks for that.
	anyCertificate bool
}

func (s Sender) newExchange(ctx context.Context, address string) *exchange {
	return &exchange{ctx: ctx, env: s.Env, tokens: logs.NewSecrets(secret.URLTokens(address))}
}

// expand returns an address with the secrets that it names.
func (s Sender) expand(address string) (string, error) {
	address, err := s.Env.Expand(address)
	return strings.TrimSpace(address), err
}

func webURL(address string) (*url.URL, error) {
	target, err := url.Parse(address)
	if err != nil || !slices.Contains([]string{"http", "https"}, target.Scheme) {
		return nil, errors.New("the address is not an http or https URL")
	}
	return target, nil
}

func (x *exchange) post(target *url.URL, contentType string, body []byte) (answer string, _ error) {
	request, err := http.NewRequestWithContext(x.ctx, http.MethodPost, target.String(), bytes.NewReader(body))
	if err != nil {
		return "", x.hide(err)
	}
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("User-Agent", "svcplan")
	response, err := x.do(request)
	if err != nil {
		return "", err
	}
	response.Body.Close()
	return statusOf(response), nil
}

// do returns the response, with its body in memory, if the server has taken the request.
func (x *exchange) do(request *http.Request) (*http.Response, error) {
	const longestBody = 1 << 20
	transport, trustErr := x.transport()
	defer transport.CloseIdleConnections()
	client := http.Client{Transport: transport, Timeout: sendTimeout, CheckRedirect: checkRedirect}
	response, err := client.Do(request.WithContext(x.ctx))
	if err != nil {
		return nil, x.hide(withTrustError(err, trustErr))
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, longestBody)) // the status has been given
	response.Body = io.NopCloser(bytes.NewReader(body))
	if refusal := x.refusalIn(response, string(body)); refusal != nil {
		return nil, refusal
	}
	return response, nil
}

// checkRedirect follows only a redirect that keeps the method, the body and the encryption.
func checkRedirect(next *http.Request, before []*http.Request) error {
	const most = 5
	code := next.Response.StatusCode
	keepsBody := code == http.StatusTemporaryRedirect || code == http.StatusPermanentRedirect
	dropsTLS := before[len(before)-1].URL.Scheme == "https" && next.URL.Scheme != "https"
	if !keepsBody || dropsTLS || len(before) > most {
		return http.ErrUseLastResponse
	}
	next.Header.Del("Referer")
	return nil
}

func (x *exchange) refusalIn(response *http.Response, body string) *Refusal {
	code := response.StatusCode
	refusal := &Refusal{Detail: "the server answered " + statusOf(response), RetryAfter: retryAfter(response.Header)}
	// So healthchecks.io answers a ping that it has dropped.
	says := func(words string) bool {
		return strings.TrimSpace(body) == words || strings.HasSuffix(response.Status, words)
	}
	switch location, err := response.Location(); {
	case says("OK (not found)"):
		refusal.Final = true
	case says("OK (rate limited)"):
	case code < http.StatusMultipleChoices:
		return nil
	case code < http.StatusBadRequest && err == nil:
		refusal.Detail += ", a redirect that is not followed; use the address that it leads to"
		refusal.Final, body = true, secret.MaskURL(location.String())
	default:
		passes := code >= http.StatusInternalServerError ||
			code == http.StatusTooManyRequests || code == http.StatusRequestTimeout
		refusal.Final = !passes
	}
	if start := x.quote(body); start != "" {
		refusal.Detail += ": " + start
	}
	return refusal
}

func statusOf(response *http.Response) string {
	return strings.TrimSpace(fmt.Sprintf("%d %s", response.StatusCode, http.StatusText(response.StatusCode)))
}

// retryAfter reads the header of that name, which has seconds or a date.
func retryAfter(header http.Header) time.Duration {
	const year = 365 * 24 * time.Hour
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, year.Seconds()) * float64(time.Second))
	}
	at, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	serverTime, _ := http.ParseTime(header.Get("Date")) // the two clocks may differ
	return min(max(at.Sub(cmp.Or(serverTime, time.Now())), 0), year)
}

// quote returns the start of what the other side has said, fit for a log. It masks first, so as to cut no secret.
func (x *exchange) quote(text string) string {
	const longest = 300
	return clip(oneLine(x.tokens.Mask(x.env.Mask(text))), longest)
}

// hide returns the error without the address.
func (x *exchange) hide(err error) error {
	text := err.Error()
	if failure, ok := errors.AsType[*url.Error](err); ok {
		text = strings.Replace(text, fmt.Sprintf("%s %q: ", failure.Op, failure.URL), "", 1)
	}
	return errors.New(x.quote(text))
}
