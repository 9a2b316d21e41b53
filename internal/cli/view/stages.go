package view

import (
	"cmp"
	"strings"

	"github.com/svcplan/svcplan/internal/run/store"
)

// stageSummary names all stages in a line, and then gives one to each that has something to report.
func stageSummary(stages []store.Stage) string {
	var names, reports []string
	for _, stage := range stages {
		names = append(names, outcomeMark(stage.Outcome).Text+" "+stage.Name)
		if report := stageReport(stage); report != "" {
			reports = append(reports, "\n"+report)
		}
	}
	return strings.Join(names, ", ") + strings.Join(reports, "")
}

// stageReport is one line of what a stage has counted and what went wrong in it, or "".
func stageReport(stage store.Stage) string {
	var parts []string
	if stage.ItemsUpdated != 0 {
		parts = append(parts, Count(int(stage.ItemsUpdated), "item"))
	}
	if text := cmp.Or(stage.Detail, stage.Message); text != "" {
		parts = append(parts, text)
	}
	if stage.ErrorCode != "" {
		parts = append(parts, "error code "+stage.ErrorCode)
	}
	if parts == nil {
		return ""
	}
	return Safe(stage.Name + ": " + strings.Join(parts, "; "))
}
