package runner

import (
	"context"
	"time"
)

// outbox delivers messages in order, without holding up the runner's loop.
// Its methods are for that loop alone.
type outbox struct {
	// done is closed when the latest message is out.
	done   chan struct{}
	ctx    context.Context
	cancel context.CancelFunc
}

func (c *outbox) send(deliver func(context.Context)) {
	if c.ctx == nil {
		c.ctx, c.cancel = context.WithCancel(context.Background())
	}
	ctx, previous, done := c.ctx, c.done, make(chan struct{})
	c.done = done
	go func() {
		defer close(done)
		if previous != nil {
			<-previous
		}
		deliver(ctx)
	}()
}

// drained is closed when all is delivered. It is nil once [outbox.idle] has seen that.
func (c *outbox) drained() <-chan struct{} { return c.done }

func (c *outbox) idle() bool {
	select {
	case <-c.done:
		c.done = nil
	default:
	}
	return c.done == nil
}

// flush waits for the deliveries. After ctx ends it gives them only what the
// scheduler allows a runner beyond its job's stop_timeout.
func (c *outbox) flush(ctx context.Context) {
	if c.idle() {
		return
	}
	const grace = 3 * time.Second
	cancel := c.cancel
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })()
	<-c.done
}
