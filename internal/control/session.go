package control

import (
	"context"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/queue"
)

// Session is an installation whose store is open.
type Session struct {
	*Installation
	Operator operate.Operator
}

// Open returns a session, which the caller must close. Errors that stop nothing go to warn.
func (in *Installation) Open(warn func(error)) *Session {
	return &Session{Installation: in, Operator: operate.Operator{Queue: queue.New(in.Disk(), in.Backend, warn)}}
}

// Close releases the store.
func (s *Session) Close() { s.Operator.Close() }

// Status returns how every service is doing, drift included. That covers the
// services that have lost their job file.
func (s *Session) Status(ctx context.Context) ([]*status.Service, error) {
	services, err := status.Read(s.Operator.Queue, s.Services(), time.Now())
	if err != nil {
		return nil, err
	}
	services = status.WithDrift(services, s.drift(ctx, s.Project), true)
	status.AddUndelivered(s.Operator.Queue, services)
	return services, nil
}

// StatusOf returns how one service is doing, drift included.
func (s *Session) StatusOf(ctx context.Context, ref backends.Ref) (*status.Service, error) {
	services, err := status.Read(s.Operator.Queue, []backends.Ref{ref}, time.Now())
	if err != nil {
		return nil, err
	}
	status.AddUndelivered(s.Operator.Queue, services)
	return status.WithDrift(services, s.drift(ctx, ref.Project), false)[0], nil
}

func (s *Session) drift(ctx context.Context, project string) plan.DriftReport {
	found, err := plan.FindDrift(ctx, s.Machine, project)
	if err != nil {
		s.Operator.Warn(fmt.Errorf("drift is not known: %w", err))
	}
	return found
}
