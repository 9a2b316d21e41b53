// Package hostzone finds the time zone that the machine's scheduler follows.
//
// Go's own idea of it will not do: that obeys TZ, which differs from one caller
// to the next and which no timer heeds, and it is read only once.
package hostzone

import "time"

// Current returns the host's zone, whatever TZ says: /etc/localtime on Unix, or
// UTC if there is none, and the system's setting on Windows. A call costs one
// system call, and returns the same pointer until the zone changes. It is safe
// for concurrent use.
func Current() *time.Location { return host.current() }

// localName is what Go calls the machine's zone.
const localName = "Local"
