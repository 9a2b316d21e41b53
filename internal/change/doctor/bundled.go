package doctor

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/change/plan"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/process"
	"github.com/svcplan/svcplan/internal/host/textfile"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/machine"
)

// CheckBundles finds what an apply would refuse of a goal's bundles, or warn of. It needs no machine at hand.
func CheckBundles(m *machine.Machine, goal *plan.Goal) (findings []backends.Finding) {
	in := newInspector(m)
	in.bundlesOnly = true
	hasNone := func(s manifest.Service) bool { return len(s.Bundles) == 0 }
	jobs, _ := decode(slices.DeleteFunc(slices.Clone(goal.Services), hasNone)) // they were compiled, and not read
	for _, f := range jobs {
		for _, command := range commandsOf(f) {
			in.checkCommand(f, command)
		}
		for _, path := range f.Service.EnvFile {
			in.checkBundledFile(f, "env_file", path)
		}
	}
	for _, need := range in.missing {
		findings = append(findings, need.Finding)
	}
	return findings
}

// bundledPath is a path inside one of a job's bundles. The copy may have yet to
// be installed, so it is the bundle itself that gets checked.
type bundledPath struct {
	*bundle.Bundle
	inner string
}

// inBundle finds the bundle that a path leads into.
func inBundle(f *job.File, system ospath.OS, path string) (_ bundledPath, found bool) {
	for _, c := range f.Bundles {
		if inner, inside := c.Inner(system, path); inside && c.Content != nil {
			return bundledPath{c.Content, inner}, true
		}
	}
	return bundledPath{}, false
}

func (b bundledPath) String() string { return "the bundled " + b.Source(b.inner) }

func (b bundledPath) isFolder() bool {
	return slices.ContainsFunc(b.Files, func(f bundle.File) bool { return strings.HasPrefix(f.Path, b.inner+"/") })
}

// program returns the file that would be started, or nil.
func (b bundledPath) program(system ospath.OS) *bundle.File {
	file := b.File(b.inner)
	if system == ospath.Windows {
		file = cmp.Or(file, b.File(b.inner+".exe"), b.File(b.inner+".bat"), b.File(b.inner+".cmd"))
	}
	return file
}

// checkBundledProgram reports whether the program is one of a bundle, and what is wrong with it then.
func (in *inspector) checkBundledProgram(f *job.File, program, dir string, status backends.Status) bool {
	path := in.bundledProgram(f, program, dir)
	b, found := inBundle(f, in.OS(), path)
	if !found {
		return false
	}
	report := func(fault, action string) { in.report(f, programsCheck, status, b.String()+" "+fault, action) }
	switch file := b.program(in.OS()); {
	case b.isFolder():
		report("is a folder, and cannot be run", `Name a file in it, as in "${bundle("scripts")}/run.sh".`)
	case file == nil:
		report("does not exist", "Correct the path.")
	case in.OS() == ospath.Windows:
		if !slices.Contains([]string{".com", ".exe", ".bat", ".cmd"}, strings.ToLower(filepath.Ext(file.Path))) {
			report("is no program to Windows", "Put its interpreter in front of it.")
		}
	case !file.Executable:
		report("is not executable", "Run `chmod +x` on it and commit that, or put its interpreter in front of it.")
	case textfile.HasByteOrderMark(file.Content):
		report("begins with a byte order mark, so it has no #! line", "Save it as UTF-8 without one.")
	case status == backends.Fail && lacksInterpreter(file.Content):
		report("has no #! line", "Begin it with one, such as #!/bin/sh, or put its interpreter in front of it.")
	case hasCarriageReturn(file.Content):
		report("has Windows line ends, so its #! line names no program",
			"Save it with LF. In .gitattributes, `* text eol=lf` keeps git from changing that.")
	default:
		in.checkInterpreter(f, file.Content)
	}
	return true
}

// bundledProgram returns the path at which a program would be in a bundle, if it is in one.
func (in *inspector) bundledProgram(f *job.File, program, dir string) string {
	if in.OS().IsAbs(program) {
		return program
	} else if strings.ContainsAny(program, `/\`) {
		return in.OS().Join(dir, program)
	}
	for _, folder := range f.Path {
		path := in.OS().Join(folder, program)
		if b, found := inBundle(f, in.OS(), path); found && b.program(in.OS()) != nil {
			return path
		}
	}
	return ""
}

// lacksInterpreter reports whether content is text that only a shell would take for a program.
func lacksInterpreter(content []byte) bool {
	return !bytes.HasPrefix(content, []byte("#!")) && !bytes.Contains(content, []byte{0})
}

func hasCarriageReturn(script []byte) bool {
	line, _, _ := bytes.Cut(script, []byte("\n"))
	return bytes.HasPrefix(line, []byte("#!")) && bytes.HasSuffix(line, []byte("\r"))
}

func (in *inspector) checkInterpreter(f *job.File, script []byte) {
	name, _ := interpreterOf(script)
	if _, bundled := inBundle(f, in.OS(), in.bundledProgram(f, name, f.Home)); name != "" && !bundled {
		in.checkProgram(f, name, backends.Warn)
	}
}

// checkBundledFile reports whether a field names a path in a bundle, and if that is not a file.
func (in *inspector) checkBundledFile(f *job.File, field, path string) bool {
	b, found := inBundle(f, in.OS(), path)
	if !found {
		return false
	}
	if file := b.File(b.inner); file == nil {
		in.report(f, filesCheck, backends.Fail, field+": "+b.String()+" is not a file", "Correct the path.")
	} else if field == "env_file" {
		in.checkEnvFile(f, "from "+b.String(), file.Content, backends.Fail)
	}
	return true
}

// checkBundledArguments finds a path into a bundle that leads to nothing. Only a script is sure to be needed.
func (in *inspector) checkBundledArguments(f *job.File, c call, status backends.Status) {
	for _, arg := range c[1:] {
		b, found := inBundle(f, in.OS(), arg)
		if !found || b.File(b.inner) != nil || b.isFolder() {
			continue
		}
		if arg == c.script() {
			in.report(f, programsCheck, status, b.String()+" does not exist", "Correct the path.")
		} else if !strings.ContainsAny(b.inner, "*?[: ") {
			in.report(f, filesCheck, backends.Warn, b.String()+" does not exist", "Correct the path.")
		}
	}
}

// isBundledFolder reports whether dir is a folder of one of the job's bundles.
func (in *inspector) isBundledFolder(f *job.File, dir string) bool {
	b, found := inBundle(f, in.OS(), dir)
	return found && b.isFolder()
}

// hasBundledHandler reports whether a bundle has one of the job's handler files.
func (in *inspector) hasBundledHandler(f *job.File) bool {
	return slices.ContainsFunc(f.Handlers, func(glob string) bool {
		b, found := inBundle(f, in.OS(), glob)
		return found && slices.ContainsFunc(b.Files, func(file bundle.File) bool {
			return doublestar.MatchUnvalidated(b.inner, file.Path)
		})
	})
}

// checkCopiesReach finds a folder on the way to the copies that the job's user cannot enter.
func (in *inspector) checkCopiesReach(f *job.File) {
	user := in.userOf(f)
	if len(f.Bundles) == 0 || user == nil || os.Geteuid() != 0 {
		return
	}
	if dir := nearestExisting(f.Bundles[0].Dir); process.CheckFolder(user, dir) != nil {
		in.report(f, filesCheck, backends.Fail, user.Name+" cannot enter "+dir+", where its bundles are installed",
			"Let that user enter the folders on the way, or choose another SVCPLAN_STATE_DIR.")
	}
}

// checkQuoting finds the path of a copy that a shell would split, which a configuration cannot foresee.
func (in *inspector) checkQuoting(f *job.File, script string) (intact bool) {
	for _, c := range f.Bundles {
		before, _, named := strings.Cut(script, c.Dir)
		line := before[strings.LastIndexByte(before, '\n')+1:]
		quoted := strings.Count(line, `"`)%2 == 1 || strings.Count(line, "'")%2 == 1
		if path := c.Path(in.OS()); named && !quoted && strings.ContainsAny(path, " \t&;()'\"`<>|") {
			in.report(f, programsCheck, backends.Warn, "a shell would split "+path+", the copy of "+c.Name,
				"Put quotes around it in the script, or write the command as a list.")
			return false
		}
	}
	return true
}

// needsNewCopy reports whether native settings name a copy that has yet to be installed.
func needsNewCopy(s manifest.Service) bool {
	return slices.ContainsFunc(s.Bundles, func(c bundle.Copy) bool {
		names := func(f backends.File) bool { return bytes.Contains(f.Content, []byte(c.Hash)) }
		return slices.ContainsFunc(s.Unit.Files, names) && !isFolder(c.Dir)
	})
}
