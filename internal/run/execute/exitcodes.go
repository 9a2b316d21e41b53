package execute

import (
	"slices"

	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

// outcomeOf judges an exit status by the lists of the stage, which is zero for a service without stages.
// A list that the stage does not have is the service's.
func outcomeOf(code int, svc *schema.Service, stage schema.Stage) store.Outcome {
	switch {
	case code == 0, slices.Contains(stage.SuccessExitCodes, code):
		return store.Success
	case slices.Contains(stage.DegradedExitCodes, code):
		return store.Degraded
	case stage.SuccessExitCodes == nil && slices.Contains(svc.SuccessExitCodes, code):
		return store.Success
	case stage.DegradedExitCodes == nil && slices.Contains(svc.DegradedExitCodes, code):
		return store.Degraded
	}
	return store.Failed
}
