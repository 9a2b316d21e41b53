package status

import "github.com/svcplan/svcplan/internal/run/queue"

// AddUndelivered gives each service the alerts that wait in its outbox.
func AddUndelivered(q *queue.Queue, services []*Service) {
	for _, s := range services {
		pending, err := q.Outbox(s.Ref()).Pending()
		q.Warn(err)
		s.Undelivered = pending
	}
}
