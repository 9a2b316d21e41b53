package control

import (
	"context"
	"fmt"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/change/manifest"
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

// Status returns how every service is doing. That covers those that have lost their job file.
func (s *Session) Status(ctx context.Context) ([]*status.Service, error) {
	return s.judge(ctx, s.Project, s.Services(), true)
}

// StatusOf returns how one service is doing.
func (s *Session) StatusOf(ctx context.Context, ref backends.Ref) (*status.Service, error) {
	services, err := s.judge(ctx, ref.Project, []backends.Ref{ref}, false)
	if err != nil {
		return nil, err
	}
	return services[0], nil
}

func (s *Session) judge(ctx context.Context, project string, refs []backends.Ref, all bool) ([]*status.Service, error) {
	services, err := status.Read(s.Operator.Queue, refs, time.Now())
	if err != nil {
		return nil, err
	}
	if s.Live() {
		status.FindGone(services)
		s.Operator.Warn(status.AskScheduler(ctx, s.Machine, services))
	}
	drift, err := plan.FindDrift(ctx, s.Machine, project)
	if err != nil {
		s.Operator.Warn(fmt.Errorf("drift is not known: %w", err))
	}
	services = status.WithDrift(services, drift, all)
	status.AddUndelivered(s.Operator.Queue, services)
	return services, nil
}

// AddInstallDates notes when each of the services was first installed.
func (s *Session) AddInstallDates(services []*status.Service) {
	dates := map[string]map[string]time.Time{}
	for _, service := range services {
		if dates[service.Project] == nil {
			dates[service.Project] = manifest.InstallDates(s.Disk().Project(service.Project))
		}
		if service.State != status.NotInstalled {
			service.InstalledAt = dates[service.Project][service.ID].Truncate(time.Second)
		}
	}
}
