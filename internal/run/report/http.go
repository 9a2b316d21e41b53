package report

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/store"
)

const (
	sendTimeout = 10 * time.Second
	sendTries   = 3
)

// PingStart tells the service's ping_url, if any, that a run has begun.
func (s Sender) PingStart(ctx context.Context) error { return s.ping(ctx, "start", nil) }

// PingEnd sends ping_url the run's exit status and last lines, as healthchecks.io takes them.
func (s Sender) PingEnd(ctx context.Context, result store.Result, output []string) error {
	body := strings.Join(append([]string{result.Describe()}, output...), "\n")
	return s.ping(ctx, pingStatus(result), []byte(body))
}

func pingStatus(result store.Result) string {
	switch code := result.ExitCode; {
	case result.Outcome.Good():
		return "0"
	case code == nil, *code < 1, *code > 255:
		return "fail"
	default:
		return strconv.Itoa(*code)
	}
}

func (s Sender) ping(ctx context.Context, signal string, body []byte) error {
	if s.Service.PingURL == "" {
		return nil
	}
	err := s.withRetries(ctx, func() error {
		_, err := s.post(ctx, s.Service.PingURL, signal, "text/plain; charset=utf-8", body)
		return err
	})
	if err != nil {
		return fmt.Errorf("ping_url: %w", err)
	}
	return nil
}

// post never puts the address in an error: that of a webhook is its password.
func (s Sender) post(ctx context.Context, address, suffix, contentType string, body []byte) (answer string, _ error) {
	address, err := s.Env.Expand(address)
	if err != nil {
		return "", err
	}
	target, err := url.Parse(strings.TrimSpace(address))
	if err != nil || !slices.Contains([]string{"http", "https"}, target.Scheme) {
		return "", errors.New("the address is not an http or https URL")
	}
	if suffix != "" {
		target = target.JoinPath(suffix)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), bytes.NewReader(body))
	if err != nil {
		return "", errors.Unwrap(err)
	}
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("User-Agent", "svcplan")
	client := http.Client{Timeout: sendTimeout}
	response, err := client.Do(request)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	response.Body.Close()
	code := response.StatusCode
	answer = fmt.Sprintf("%d %s", code, http.StatusText(code))
	if code >= http.StatusMultipleChoices {
		passes := code >= http.StatusInternalServerError ||
			code == http.StatusTooManyRequests || code == http.StatusRequestTimeout
		return "", &Refusal{Detail: "the server answered " + answer, Final: !passes}
	}
	return answer, nil
}

// withRetries calls send until it works, fails for good, or has had its tries.
func (s Sender) withRetries(ctx context.Context, send func() error) (err error) {
	retry := backoff.Policy{First: cmp.Or(s.RetryDelay, time.Second), Factor: 3, Max: time.Minute}
	for try := range retry.Tries(ctx) {
		err = send()
		refusal, answered := errors.AsType[*Refusal](err)
		hopeless := try.Number == sendTries || answered && refusal.Final
		if err == nil || hopeless {
			break
		}
	}
	return err
}
