// Package testwait is how tests wait for a condition. Start with [Until].
package testwait

import (
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/backoff"
)

// Timeout bounds every wait in a test. It must tell a hang from a busy machine,
// on which a few seconds' work can take over a minute.
const Timeout = 5 * time.Minute

// Until returns once the condition holds, and ends the test if it never does.
func Until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	if !InTime(holds) {
		t.Fatalf("gave up waiting until %s", what)
	}
}

// InTime reports whether the condition came to hold. It asks less often as time
// passes, so as not to slow down what it waits for.
func InTime(holds func() bool) bool {
	poll := backoff.Policy{First: 2 * time.Millisecond, Factor: 1.25, Max: time.Second, ByElapsed: true}
	return poll.Until(Timeout, holds)
}
