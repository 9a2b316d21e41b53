package report

import (
	"errors"
	"net/http"
	"sync"
)

// relay makes the requests of a shoutrrr service by the rules of our own: the job's proxy and
// authorities, the time limit, the redirects, and a refusal with its reason.
type relay struct {
	*exchange
	// answer is the latest status, and failure the first request that was not taken.
	answer  string
	failure error
	// statusSuffices is for a service that takes a message in one request, and refuses by its status. A body
	// that the library cannot read, as from a proxy, must not have the message sent again and again.
	statusSuffices bool
}

// defaultTransport is held by the relay that stands in for Go's, through which most services
// send with no way to choose another. Nothing else in svcplan uses it.
var defaultTransport sync.Mutex

func (r *relay) install() (release func()) {
	defaultTransport.Lock()
	original := http.DefaultTransport
	http.DefaultTransport = r
	return func() {
		http.DefaultTransport = original
		defaultTransport.Unlock()
	}
}

// RoundTrip implements [http.RoundTripper].
func (r *relay) RoundTrip(request *http.Request) (*http.Response, error) {
	refusal, answered := errors.AsType[*Refusal](r.failure)
	mayPass := r.failure != nil && (!answered || !refusal.Final)
	if mayPass {
		return nil, r.failure // when to try again is the outbox's decision
	}
	response, err := r.do(request)
	if err == nil {
		r.answer = statusOf(response)
	} else if r.failure == nil {
		r.failure = err
	}
	return response, err
}
