package schema

import "encoding/json"

// Systemd holds directives added to a service's units. A list repeats the directive.
type Systemd struct {
	// Unit holds directives for the [Unit] section of the service unit.
	Unit map[string]Strings `json:"unit,omitempty"`
	// Service holds directives for the [Service] section.
	Service map[string]Strings `json:"service,omitempty"`
	// Timer holds directives for the [Timer] section, if the service has a timer unit.
	Timer map[string]Strings `json:"timer,omitempty"`
}

// Launchd holds keys added to a service's property list.
type Launchd struct {
	// Keys maps top-level keys of the property list to their values in JSON.
	Keys map[string]json.RawMessage `json:"keys,omitempty"`
}

// Schtasks holds elements added to the Settings of a service's task.
type Schtasks struct {
	// Settings maps element names to their values in JSON. An object gives nested elements.
	Settings map[string]json.RawMessage `json:"settings,omitempty"`
}
