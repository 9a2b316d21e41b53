package doctor

import (
	"os"
	"path/filepath"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
)

// checkMetricsFile finds a metrics_file that could not be written. It says so once, and not for each service.
func (in *inspector) checkMetricsFile(f *job.File) {
	runnerHasMoreRights := f.Scope == backends.System && os.Geteuid() > 0
	if f.MetricsFile == "" || f.MetricsFile == in.metricsFile || runnerHasMoreRights {
		return
	}
	in.metricsFile = f.MetricsFile
	if why := whyUnwritable(f.MetricsFile); why != "" {
		finding := warn(foldersCheck, "metrics_file "+f.MetricsFile+" cannot be written: "+why,
			"Name a file in a folder that the jobs' runner may write to.")
		in.missing = append(in.missing, missing{Finding: finding})
	}
}

func whyUnwritable(path string) string {
	if isFolder(path) {
		return "it is a folder"
	}
	dir := nearestExisting(filepath.Dir(path)) // folders that are missing get made
	switch {
	case !isFolder(dir):
		return dir + " is no folder"
	case !machine.CanWrite(dir):
		return dir + " is not writable"
	}
	return ""
}
