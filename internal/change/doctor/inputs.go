package doctor

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/host/account"
	"github.com/svcplan/svcplan/internal/host/mounts"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/run/execute"
	"github.com/svcplan/svcplan/schema"
)

// checkEnv checks the account, folder and files that a job starts with.
func (in *inspector) checkEnv(f *job.File) {
	s, user := &f.Service, in.userOf(f)
	willBeThere := madeBySystemd(f, s.WorkingDir) || in.isBundledFolder(f, s.WorkingDir)
	if s.WorkingDir != "" && !isFolder(s.WorkingDir) && !willBeThere {
		in.report(f, foldersCheck, backends.Warn, "its working folder "+s.WorkingDir+" does not exist",
			"Make the folder, or correct `working_dir`.")
	}
	if s.Sandbox != nil && in.OS() == ospath.Linux {
		in.checkWritable(f)
	}
	in.checkWatched(f)
	in.checkCopiesReach(f)
	in.checkMounts(f)
	in.checkNetwork(f)
	in.checkMail(f)
	in.checkMetricsFile(f)
	for _, path := range s.EnvFile {
		if readable := in.checkInput(f, user, "env_file", "env_file "+path, path); readable {
			content, _ := user.ReadInput(path, textfile.MaxSize+1) // only a runner may have the rights
			in.checkEnvFile(f, path, content, backends.Warn)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Secrets)) {
		if path := s.Secrets[name].FromFile; path != "" {
			in.checkSecretFile(f, user, name, path)
		}
	}
	if err := findHandler(f, user); err != nil && !in.hasBundledHandler(f) {
		in.report(f, filesCheck, backends.Warn, err.Error(), "Name the bash files in `settings.handlers`.")
	}
	if user != nil && os.Geteuid() == 0 {
		in.checkReach(f, user)
	}
}

// findHandler returns an error for a job that runs a function, and has no file that could define it.
func findHandler(f *job.File, user *account.User) error {
	matchesAny := func(glob string) bool { return len(user.Glob(glob)) > 0 }
	if e := f.Service.Execution; e.Type == schema.ExecFunction && !slices.ContainsFunc(f.Handlers, matchesAny) {
		return errors.New("no handler file is there to define " + e.Function)
	}
	return nil
}

func (in *inspector) checkWritable(f *job.File) {
	for _, path := range f.Service.Sandbox.Writable {
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) && !madeBySystemd(f, path) {
			in.report(f, foldersCheck, backends.Warn, "sandbox.writable names "+path+", which does not exist",
				"Make it first: inside the sandbox, the job cannot.")
		}
	}
}

func (in *inspector) checkMounts(f *job.File) {
	dirs := f.WorkFolders()
	if f.Service.Sandbox != nil {
		dirs = append(dirs, f.Service.Sandbox.Writable...)
	}
	for _, dir := range dirs {
		if point := mounts.Missing(dir); point != "" {
			in.report(f, foldersCheck, backends.Warn, "it works in "+dir+", but "+point+" is not mounted",
				"Mount it, or mark it noauto in /etc/fstab.")
		}
	}
}

// userOf returns the job's user. It is nil if the job has none, or if that is missing, which it reports.
func (in *inspector) userOf(f *job.File) *account.User {
	name := f.Service.User
	if name == "" || !in.Live() {
		return nil
	}
	key := name
	if f.Service.Systemd != nil {
		key += "\x00" + f.Service.ID // native settings can add to its rights
	}
	if user, known := in.users[key]; known {
		return user
	}
	switch _, err := account.Home(name); {
	case errors.Is(err, account.ErrUnknown):
		status := backends.Warn
		if in.OS() == ospath.Linux {
			status = backends.Fail
		}
		in.report(f, foldersCheck, status, err.Error(), "Create the account, or correct `user`.")
		return nil
	case err != nil:
		in.report(f, foldersCheck, backends.Warn, err.Error(), "Mend the account database before the job is due.")
		return nil
	}
	user, err := f.User()
	if err != nil {
		in.report(f, foldersCheck, backends.Warn, err.Error(), "Make sure that `getent group` knows the job's groups.")
	}
	in.users[key] = user
	return user
}

// checkInput reports whether a run could read the file that a field names, and that is not a bundled one.
func (in *inspector) checkInput(f *job.File, user *account.User, field, what, path string) bool {
	if isBundled := in.checkBundledFile(f, field, path); isBundled {
		return false
	}
	if _, err := os.Stat(path); err != nil {
		in.report(f, filesCheck, backends.Warn, what+": "+errors.Unwrap(err).Error(),
			"Create it before the job is due, or correct `"+field+"`.")
		return false
	}
	_, err := user.ReadInput(path, 0)
	runnerHasMoreRights := f.Scope == backends.System && os.Geteuid() != 0
	if err == nil || runnerHasMoreRights && errors.Is(err, fs.ErrPermission) {
		return true
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	in.report(f, filesCheck, backends.Warn, what+": "+err.Error(),
		"Runs fail until the file can be read, or `"+field+"` names another.")
	return false
}

func (in *inspector) checkEnvFile(f *job.File, name string, content []byte, ifInvalid backends.Status) {
	switch guess, err := execute.CheckEnvFile(content); {
	case err != nil:
		in.report(f, filesCheck, ifInvalid, "env_file "+name+": "+err.Error(), "Runs fail until it is corrected.")
	case guess != nil:
		in.report(f, filesCheck, backends.Warn, "env_file "+name+": "+guess.Summary, guess.Remedy)
	}
}

func (in *inspector) checkSecretFile(f *job.File, user *account.User, name, path string) {
	what := "secret " + name + ": " + path
	if in.checkInput(f, user, "from_file", what, path) && in.OS() != ospath.Windows && isOpenToAll(path) {
		in.report(f, filesCheck, backends.Warn, what+" is open to all users", "Run `chmod 600` on it.")
	}
}

// checkReach finds the paths that root can see and the job's user cannot.
func (in *inspector) checkReach(f *job.File, user *account.User) {
	s := &f.Service
	dir := cmp.Or(s.WorkingDir, f.Home)
	if errors.Is(process.CheckFolder(user, dir), fs.ErrPermission) {
		in.report(f, foldersCheck, backends.Warn, user.Name+" cannot enter its working folder "+dir,
			"Give that user access, or correct `working_dir`.")
	}
	var watched []string
	if s.Condition != nil {
		watched = slices.Concat(s.Condition.FileExists, s.Condition.FileNotExists)
	}
	if s.Health != nil && s.Health.Path != "" {
		watched = append(watched, s.Health.Path)
	}
	for _, path := range watched {
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		if _, err := user.Stat(path); errors.Is(err, fs.ErrPermission) {
			in.report(f, filesCheck, backends.Warn, user.Name+" cannot look for "+path+", so it counts as missing",
				"Let that user enter its folders.")
		}
	}
}

// checkProgramAsUser is for a program that the caller has found.
func (in *inspector) checkProgramAsUser(f *job.File, program, dir string) {
	user := in.userOf(f)
	if user == nil || os.Geteuid() != 0 {
		return
	}
	if _, err := process.LookPathAs(user, program, f.Path, dir); err != nil {
		in.report(f, programsCheck, backends.Warn, user.Name+" may not run "+program,
			"Let that user enter its folders and execute it.")
	}
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func isOpenToAll(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Mode().Perm()&0o007 != 0
}
