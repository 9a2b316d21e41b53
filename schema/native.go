package schema

import "encoding/json"

// Systemd holds directives added to a service's units. A list repeats the directive.
type Systemd struct {
	Unit    map[string]Strings `json:"unit,omitempty"`
	Service map[string]Strings `json:"service,omitempty"`
	Timer   map[string]Strings `json:"timer,omitempty"`
}

// Launchd holds keys added to a service's property list.
type Launchd struct {
	Keys map[string]json.RawMessage `json:"keys,omitempty"`
}

// Schtasks holds elements added to the Settings of a service's task.
type Schtasks struct {
	Settings map[string]json.RawMessage `json:"settings,omitempty"`
}
