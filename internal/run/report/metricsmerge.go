package report

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

// Several state folders may name one metrics file. Within each family, this comment says whose the next lines are.
const ownerComment = "# From "

// seriesLine has the family, and the labels that name the service.
var seriesLine = lazyPattern(
	`^svcplan_(\w+)\{(project="[^"\\]+",service="[^"\\]+")(?:,\w+="(?:[^"\\]|\\.)*")*\} [0-9.]+\n$`)

// series is a line of a metrics file, and the state folder that has written it, in quotes.
type series struct{ owner, family, service, line string }

// othersIn returns the series of other state folders. Those with no owner are the first
// release's, which writes them again with each run.
func othersIn(text []byte, self string) (others []series) {
	owner := ""
	for line := range strings.Lines(string(text)) {
		if name, found := strings.CutPrefix(line, ownerComment); found {
			owner = strings.TrimSpace(name)
		}
		if owner == "" || owner == self {
			continue
		}
		if match := seriesLine().FindStringSubmatch(line); match != nil {
			others = append(others, series{owner: owner, family: match[1], service: match[2], line: line})
		}
	}
	return others
}

// merge returns a metrics file with the samples in place of what the state folder had in it.
func merge(old []byte, stateDir string, samples []Sample) []byte {
	self := strconv.QuoteToGraphic(stateDir)
	others := othersIn(old, self)
	taken := map[string]bool{}
	for _, s := range others {
		taken[s.service] = taken[s.service] || !strings.Contains(s.line, ",state_dir=")
	}
	escaper := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	var out bytes.Buffer
	for _, f := range families() {
		f.writeHead(&out)
		// The order of the owners is fixed, so that an update with no news changes nothing.
		lines := slices.DeleteFunc(slices.Clone(others), func(s series) bool { return s.family != f.name })
		for _, sample := range samples {
			labels := labelsOf(sample)
			if taken[labels] { // two series with the same labels would spoil the scrape
				labels += `,state_dir="` + escaper.Replace(strings.ToValidUTF8(stateDir, "?")) + `"`
			}
			if text := f.lines(sample, labels); text != "" {
				lines = append(lines, series{owner: self, line: text})
			}
		}
		slices.SortStableFunc(lines, func(a, b series) int { return strings.Compare(a.owner, b.owner) })
		owner := ""
		for _, s := range lines {
			if s.owner != owner {
				out.WriteString(ownerComment + s.owner + "\n")
			}
			out.WriteString(s.line)
			owner = s.owner
		}
	}
	return out.Bytes()
}
