package statedir

// Committed is what the journal is renamed to at the moment when an apply takes
// effect. It exists until the files that the apply replaced are cleared away.
func (p Project) Committed() string { return p.join("journal.committed.json") }

// ApplyHolder says who holds the apply lock. It is a file of its own because
// Windows lets nobody read a locked one.
func (p Project) ApplyHolder() string { return p.join("apply.holder") }
