package schedule

import (
	"fmt"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Windows has no zone database
	"unicode"
)

// zones caches locations by name: loading one reads and parses a file.
var zones sync.Map

// LoadZone returns the zone with an IANA name such as Europe/Berlin.
// Abbreviations are refused, even those that the database has: EST would keep
// winter time all year.
func LoadZone(name string) (*time.Location, error) {
	if cached, ok := zones.Load(name); ok {
		return cached.(*time.Location), nil
	}
	upper := strings.ToUpper(name)
	if upper == "UTC" || upper == "GMT" {
		return time.UTC, nil
	}
	if meant := zoneOfAbbreviation(upper); meant != "" {
		return nil, invalid("%q is an abbreviation, not a time zone", name).
			Remedy(fmt.Sprintf("An abbreviation does not say when daylight saving applies. "+
				"Name a place, such as %q.", meant))
	}
	location, err := time.LoadLocation(name)
	isHostZone := upper == "LOCAL" || upper == "LOCALTIME"
	isIANAName := err == nil && name != "" && !isHostZone
	if !isIANAName {
		return nil, unknownZone(name)
	}
	zones.Store(name, location)
	return location, nil
}

func unknownZone(name string) error {
	err := invalid("unknown time zone %q", name)
	place := titleCase(strings.ReplaceAll(name, " ", "_"))
	for _, area := range []string{"", "Europe/", "America/", "Asia/", "Africa/", "Australia/", "Pacific/"} {
		candidate := area + place
		_, loadErr := time.LoadLocation(candidate)
		namesPlace := place != "" && strings.Contains(candidate, "/")
		if loadErr == nil && namesPlace {
			return err.Remedy(fmt.Sprintf("Did you mean %q?", candidate))
		}
	}
	return err.Remedy(`Use an IANA name such as "Europe/Berlin" or "UTC", or leave it out for the host's zone.`)
}

func titleCase(name string) string {
	previous := '/'
	return strings.Map(func(r rune) rune {
		startsWord := !unicode.IsLetter(previous)
		previous = r
		if startsWord {
			return unicode.ToUpper(r)
		}
		return unicode.ToLower(r)
	}, name)
}

func zoneOfAbbreviation(abbreviation string) string {
	switch abbreviation {
	case "EST", "EDT", "ET":
		return "America/New_York"
	case "CST", "CDT", "CT":
		return "America/Chicago"
	case "MST", "MDT", "MT":
		return "America/Denver"
	case "PST", "PDT", "PT":
		return "America/Los_Angeles"
	case "HST":
		return "Pacific/Honolulu"
	case "BRT":
		return "America/Sao_Paulo"
	case "BST":
		return "Europe/London"
	case "WET", "WEST":
		return "Europe/Lisbon"
	case "CET", "CEST", "MET", "MEZ", "MESZ":
		return "Europe/Berlin"
	case "EET", "EEST":
		return "Europe/Athens"
	case "MSK":
		return "Europe/Moscow"
	case "IST":
		return "Asia/Kolkata"
	case "SGT":
		return "Asia/Singapore"
	case "JST":
		return "Asia/Tokyo"
	case "KST":
		return "Asia/Seoul"
	case "AEST", "AEDT":
		return "Australia/Sydney"
	case "NZST", "NZDT":
		return "Pacific/Auckland"
	}
	return ""
}
