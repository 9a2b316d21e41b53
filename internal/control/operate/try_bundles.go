package operate

import (
	"errors"
	"os"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/problem"
)

// WithTrialCopies returns a job whose bundles are copied to a temporary folder, since a trial installs nothing.
func WithTrialCopies(f *job.File) (_ *job.File, remove func(), err error) {
	if len(f.Bundles) == 0 {
		return f, func() {}, nil
	}
	dir, err := os.MkdirTemp("", "svcplan-try-")
	if err != nil {
		return nil, nil, cannotCopy(err)
	}
	remove = func() { _ = os.RemoveAll(dir) } // the system clears its temporary folder in the end
	moved, err := bundle.CopyTo(dir, *f, f.Bundles)
	if f.Service.User != "" {
		err = errors.Join(err, os.Chmod(dir, 0o711))
	}
	if err != nil {
		remove()
		return nil, nil, cannotCopy(err)
	}
	return &moved, remove, nil
}

func cannotCopy(err error) error {
	return problem.New(problem.Service, "cannot copy the bundles for a trial: %w", err).
		Remedy("Make room in the temporary folder, or name another in TMPDIR.")
}
