// Package testwait is how tests wait for a condition. Start with [Until].
package testwait

import (
	"testing"
	"time"
)

// Patience bounds every wait in a test. It must tell a hang from a busy machine,
// on which a few seconds' work can take over a minute.
const Patience = 5 * time.Minute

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
	for began := time.Now(); !holds(); {
		waited := time.Since(began)
		if waited > Patience {
			return false
		}
		time.Sleep(min(2*time.Millisecond+waited/4, time.Second))
	}
	return true
}
