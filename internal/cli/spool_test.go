package cli

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// stalled returns a writer to out that waits until open is closed.
func stalled(out io.Writer, open chan struct{}) io.Writer {
	return writerFunc(func(data []byte) (int, error) {
		<-open
		return out.Write(data)
	})
}

func TestAPromptWaitsForAllThatWasSpooled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s spool
		var screen strings.Builder
		open := make(chan struct{})
		_, _ = io.WriteString(s.to(stalled(&screen, open)), "plan ")
		_, _ = io.WriteString(s.to(&screen), "warning ")
		time.AfterFunc(time.Hour, func() { close(open) })
		_, _ = io.WriteString(s.before(&screen), "prompt")
		if got := screen.String(); got != "plan warning prompt" {
			t.Errorf("the screen shows %q", got)
		}
	})
}

func TestUnreadWarningsNeitherPileUpNorHoldTheExit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := spool{limit: 10, grace: time.Second}
		var screen strings.Builder
		open := make(chan struct{})
		for range 100 {
			_, _ = io.WriteString(s.to(stalled(&screen, open)), "x")
			synctest.Wait()
		}
		s.flush()
		close(open)
		s.flush()
		if want := 1 + s.limit; screen.Len() != want { // one write was under way
			t.Errorf("%d bytes were kept, want %d", screen.Len(), want)
		}
	})
}
