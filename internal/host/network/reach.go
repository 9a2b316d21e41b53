package network

import (
	"context"
	"errors"
	"net"
	"syscall"
	"time"
)

// ReachTimeout is how long [Reach] waits, for the name and the connection together.
const ReachTimeout = 5 * time.Second

// Reach opens a TCP connection to host:port, and closes it. Its error has
// none of the details that differ from try to try, such as a local port.
func Reach(ctx context.Context, address string) error {
	dialer := net.Dialer{Timeout: ReachTimeout}
	connection, err := dialer.DialContext(ctx, "tcp", address)
	if err == nil {
		_ = connection.Close() // it has answered
		return nil
	}
	if _, unresolved := errors.AsType[*net.DNSError](err); unresolved {
		return errors.New("its name does not resolve")
	}
	if cause, ok := errors.AsType[syscall.Errno](err); ok {
		return cause
	}
	return errors.New("no answer in " + ReachTimeout.String())
}
