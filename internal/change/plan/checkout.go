package plan

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/internal/job"
)

// WarnOfCheckout hints at the services that point into the folders of a checkout which is not going to last.
func (g *Goal) WarnOfCheckout(folders []string) {
	for i := range g.Services {
		f := asWritten(&g.Services[i])
		if f == nil {
			continue
		}
		if field, folder := pointsInto(f, folders); field != "" {
			const hint = "its %s points into %s, a checkout that CI may change or delete at any time. " +
				`bundle("FILE") gives the path of an installed copy.`
			text := fmt.Sprintf(hint, field, folder)
			g.Warnings = append(g.Warnings, Warning{Service: f.Service.ID, Text: text, Advice: true})
		}
	}
}

// pointsInto returns the first field of a job with a path in one of the folders, or "".
func pointsInto(f *job.File, folders []string) (field, folder string) {
	for _, s := range flatten(&job.File{Service: f.Service, Agent: f.Agent, Handlers: f.Handlers}) {
		for _, folder := range folders {
			text := strings.ReplaceAll(s.value, `\\`, `\`)
			if namesFolder(f.Home, folder) { // what is in the home folder lasts, even if the checkout holds that
				text = strings.ReplaceAll(text, f.Home, "~")
			}
			if s.name != "description" && namesFolder(text, folder) {
				return s.name, folder
			}
		}
	}
	return "", ""
}

// namesFolder reports whether text has the folder or a path below it, and not merely a longer name.
func namesFolder(text, folder string) bool {
	inName := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r) }
	endsThere := func(rest string) bool { return strings.IndexFunc(rest, inName) != 0 }
	return slices.ContainsFunc(strings.Split(text, folder)[1:], endsThere)
}
