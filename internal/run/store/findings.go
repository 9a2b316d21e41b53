package store

import (
	"time"

	"github.com/svcplan/svcplan/schema"
)

const findingsFile = "findings.json"

// Findings are what the latest check of a project has found, and what the checks have reported.
type Findings struct {
	// At is when it began, in the boot or login Startup. Interval is kept for when the index is lost.
	At       time.Time       `json:"at,omitzero"`
	Startup  string          `json:"startup,omitempty"`
	Interval schema.Duration `json:"interval,omitempty"`
	// Troubled lists the services that were in trouble, in order. Curable are those
	// whose trouble a good run would end, and for which that is worth another check.
	Troubled []string `json:"troubled,omitempty"`
	Curable  []string `json:"curable,omitempty"`
	// Reported has the reasons of the failures that have yet to be followed by a recovery, by
	// service. Those of the whole project are under "".
	Reported map[string][]string `json:"reported,omitempty"`
}

// CannotStart is the reported reason that foretells the failure of the service's next run.
const CannotStart = "cannot_start"

// Findings returns that record, which is in the folder of the queue unit. It is zero if it cannot be read.
func (d Dir) Findings() Findings {
	findings, _ := readRecord[Findings](d, findingsFile)
	return findings
}

// SaveFindings replaces that record.
func (d Dir) SaveFindings(findings Findings) error {
	return writeRecord(d, findingsFile, findings, true)
}

// RemoveFindings is for a project that no longer checks.
func (d Dir) RemoveFindings() error { return d.disk.Remove(d.path(findingsFile)) }
