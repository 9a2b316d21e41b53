package report

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/svcplan/svcplan/internal/backoff"
	"github.com/svcplan/svcplan/internal/run/store"
)

const sendTries = 3

// PingStart tells the service's ping_url, if any, that a run has begun.
func (s Sender) PingStart(ctx context.Context, run store.ID) error {
	return s.ping(ctx, "start", run, nil)
}

// PingEnd sends ping_url the run's exit status and last lines, as healthchecks.io takes them.
func (s Sender) PingEnd(ctx context.Context, run *store.Run, output []string) error {
	body := strings.Join(append([]string{run.Describe()}, output...), "\n")
	return s.ping(ctx, pingStatus(run.Result), run.ID, []byte(body))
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

func (s Sender) ping(ctx context.Context, signal string, run store.ID, body []byte) error {
	if s.Service.PingURL == "" {
		return nil
	}
	err := s.withRetries(ctx, func() error {
		_, err := s.pingOnce(ctx, signal, run, body)
		return err
	})
	if err != nil {
		return fmt.Errorf("ping_url: %w", err)
	}
	return nil
}

// pingOnce makes one try. The signal may be "", and the run 0.
func (s Sender) pingOnce(ctx context.Context, signal string, run store.ID, body []byte) (answer string, _ error) {
	address, err := s.expand(s.Service.PingURL)
	if err != nil {
		return "", err
	}
	target, err := webURL(address)
	if err != nil {
		return "", err
	}
	if signal != "" {
		target = target.JoinPath(signal)
	}
	s.addRunID(target, run)
	return s.newExchange(ctx, address).post(target, "text/plain; charset=utf-8", body)
}

// addRunID lets the server pair the start of a run with its end, although runs overlap. It must be a UUID.
func (s Sender) addRunID(target *url.URL, run store.ID) {
	if run == 0 || target.Query().Has("rid") {
		return
	}
	const version = 4 // the one that every server takes
	id := uuid.NewHash(sha256.New(), uuid.Nil, []byte(s.Ref.String()+"/"+run.String()), version)
	target.RawQuery = strings.TrimPrefix(target.RawQuery+"&rid="+id.String(), "&")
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
