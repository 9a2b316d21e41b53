package store

const findingsFile = "findings.json"

// Findings are what the latest check of a project has found.
type Findings struct {
	// Troubled lists the services that were in trouble, in order.
	Troubled []string `json:"troubled,omitempty"`
}

// Findings returns that record, which is in the folder of the queue unit. It is zero if it cannot be read.
func (d Dir) Findings() Findings {
	findings, _ := readRecord[Findings](d, findingsFile)
	return findings
}

// SaveFindings replaces that record.
func (d Dir) SaveFindings(findings Findings) error {
	return writeRecord(d, findingsFile, findings, true)
}
