package plan

// Warning is something about a goal that people should know. In JSON it is the
// sentence that they read, so the warnings of a saved plan have no Service.
type Warning struct {
	// Service is the id of the service that it is about, or "" for the project.
	Service string
	Text    string
	// Advice is about a choice in the configuration, and no fault for doctor to report.
	Advice bool
}

func (w Warning) String() string {
	if w.Service == "" {
		return w.Text
	}
	return w.Service + ": " + w.Text
}

// MarshalText implements [encoding.TextMarshaler].
func (w Warning) MarshalText() ([]byte, error) { return []byte(w.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (w *Warning) UnmarshalText(text []byte) error {
	*w = Warning{Text: string(text)}
	return nil
}

// WarningTexts returns the goal's warnings as people read them.
func (g *Goal) WarningTexts() []string {
	var texts []string
	for _, w := range g.Warnings {
		texts = append(texts, w.String())
	}
	return texts
}
