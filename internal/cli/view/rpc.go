package view

import (
	"github.com/svcplan/svcplan/internal/control/operate"
	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/store"
)

// RPCRun is a run that was queued, with where it stands.
type RPCRun struct {
	*store.Run
	operate.Outlook
}

// RPCStatus is a service's status, with the name that requests call it by.
type RPCStatus struct {
	Name string `json:"name"`
	*status.Service
}

// RPCStatuses shows services to a client of rpc.
func RPCStatuses(services []*status.Service) []RPCStatus {
	statuses := []RPCStatus{}
	for _, s := range services {
		statuses = append(statuses, RPCStatus{s.ID, s})
	}
	return statuses
}
