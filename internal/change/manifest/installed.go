package manifest

import (
	"cmp"
	"encoding/json"
	"os"
	"slices"
	"time"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

// installRecord is the little of a manifest that dates its services.
type installRecord struct {
	Generation int       `json:"generation"`
	AppliedAt  time.Time `json:"applied_at"`
	Services   []struct {
		Unit        backends.Ref `json:"unit"`
		InstalledAt time.Time    `json:"installed_at"`
		Index       struct {
			Since time.Time `json:"since"`
		} `json:"index"`
	} `json:"services"`
}

// readInstallRecord returns an empty record for a file that cannot be read, which others report.
func readInstallRecord(path string) (record installRecord) {
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &record) != nil {
		return installRecord{}
	}
	return record
}

// InstallDates returns since when each of a project's services has been installed, by id.
// Earlier releases recorded no date. Their services are followed back through the generations.
func InstallDates(project statedir.Project) map[string]time.Time {
	dates := map[string]time.Time{}
	present := readInstallRecord(project.Manifest())
	undated := present.date(dates, func(string) bool { return true })
	numbers, _ := Generations(project) // without them, the manifest has to do
	for _, n := range slices.Backward(numbers) {
		if n < present.Generation && len(undated) > 0 {
			earlier := readInstallRecord(GenerationPath(project, n))
			undated = earlier.date(dates, func(id string) bool { return undated[id] })
		}
	}
	return dates
}

// date enters the earliest time that r knows for each wanted service, and returns those that may be older still.
func (r installRecord) date(dates map[string]time.Time, wanted func(id string) bool) (undated map[string]bool) {
	undated = map[string]bool{}
	for _, s := range r.Services {
		switch id := s.Unit.Service; {
		case !wanted(id):
		case !s.InstalledAt.IsZero():
			dates[id] = s.InstalledAt
		default:
			dates[id], undated[id] = cmp.Or(s.Index.Since, r.AppliedAt), true
		}
	}
	return undated
}
