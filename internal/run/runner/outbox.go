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

func (o *outbox) send(deliver func(context.Context)) {
	if o.ctx == nil {
		o.ctx, o.cancel = context.WithCancel(context.Background())
	}
	ctx, previous := o.ctx, o.done
	done := make(chan struct{})
	o.done = done
	go func() {
		defer close(done)
		if previous != nil {
			<-previous
		}
		deliver(ctx)
	}()
}

// drained is closed when all is delivered. It is nil once [outbox.idle] has seen that.
func (o *outbox) drained() <-chan struct{} { return o.done }

// idle reports whether all is delivered.
func (o *outbox) idle() bool {
	select {
	case <-o.done:
		o.done = nil
	default:
	}
	return o.done == nil
}

// flush waits for the deliveries. After ctx ends it gives them only what the
// scheduler allows a runner beyond its job's stop_timeout.
func (o *outbox) flush(ctx context.Context) {
	if o.idle() {
		return
	}
	const grace = 3 * time.Second
	cancel := o.cancel
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	defer stop()
	<-o.done
}
