package hostzone

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

// rules are a zone as Windows describes it. Offsets are in minutes west of UTC.
// Without daylight saving, only standard is set.
type rules struct {
	standard, daylight int
	start, end         change
}

// change is a yearly change of the clocks. Week 5 is the month's last.
type change struct{ month, week, weekday, second int }

// location returns the zone, or nil if the rules make none. Go builds a zone with
// daylight saving only from a file (RFC 8536), so this is one with no history.
func (r rules) location() *time.Location {
	const counts = 16 // of the tables that are empty
	block := slices.Concat([]byte("TZif2"), make([]byte, 15+counts))
	block = binary.BigEndian.AppendUint32(block, 1) // one offset
	block = binary.BigEndian.AppendUint32(block, 1) // with an empty name
	block = append(block, make([]byte, 6+1)...)
	footer := posixOffset(r.standard)
	if r.start.month != 0 {
		footer += posixOffset(r.daylight) + r.start.posix() + r.end.posix()
	}
	zone, _ := time.LoadLocationFromTZData(localName, slices.Concat(block, block, []byte("\n"+footer+"\n")))
	return zone
}

// posixOffset names an offset by its distance east, and gives its distance west.
func posixOffset(west int) string {
	if west > 0 {
		return fmt.Sprintf("<-%02d%02d>%[1]d:%02[2]d", west/60, west%60)
	}
	return fmt.Sprintf("<+%02d%02d>-%[1]d:%02[2]d", -west/60, -west%60)
}

func (c change) posix() string {
	day := fmt.Sprintf("M%d.%d.%d", c.month, c.week, c.weekday)
	return fmt.Sprintf(",%s/%d:%02d:%02d", day, c.second/3600, c.second/60%60, c.second%60)
}
