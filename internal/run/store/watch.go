package store

import (
	"path/filepath"
	"time"
)

const (
	glanceFile     = "watch.json"
	differenceFile = "second-look.json"
	// SecondLookPrefix begins the wake file by which a runner that exits asks for a look at its watched paths.
	SecondLookPrefix = "_look."
)

// Glance is what a runner has last found at the paths that it watches. What its
// job has dealt with is in the [Account].
type Glance struct {
	// Tops are the stamps of what a scheduler can watch, by path.
	Tops map[string]string `json:"tops,omitempty"`
	// Changing is since when a change has waited for the paths to settle.
	Changing time.Time `json:"changing,omitzero"`
	// Missing is a path that does not exist, and Unreadable why one cannot be watched.
	Missing    string `json:"missing,omitempty"`
	Unreadable string `json:"unreadable,omitempty"`
	// Looping means that the paths have changed during each of many runs in a row.
	Looping bool `json:"looping,omitempty"`
}

// Glance returns the latest glance, which is zero if it cannot be read.
func (d Dir) Glance() Glance {
	glance, _ := readRecord[Glance](d, glanceFile)
	return glance
}

// SaveGlance replaces the latest glance.
func (d Dir) SaveGlance(glance Glance) error { return writeRecord(d, glanceFile, glance, false) }

// Difference is the last for which the queue unit has woken a runner: the [Glance.Tops] that each has found.
type Difference struct {
	Runner map[string]string `json:"runner"`
	Queue  map[string]string `json:"queue"`
}

// Difference returns the latest difference, which is zero if it cannot be read.
func (d Dir) Difference() Difference {
	difference, _ := readRecord[Difference](d, differenceFile)
	return difference
}

// SaveDifference replaces the latest difference.
func (d Dir) SaveDifference(difference Difference) error {
	return writeRecord(d, differenceFile, difference, false)
}

// SetSecondLook asks the queue unit for a look at the watched paths, or takes that back.
func (d Dir) SetSecondLook(wanted bool) error {
	path := filepath.Join(d.project.Wake(), SecondLookPrefix+d.id)
	if !wanted {
		return d.disk.Remove(path)
	}
	return d.disk.Overwrite(path, nil, false)
}
