package lang

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"

	"github.com/svcplan/svcplan/internal/bundle"
	"github.com/svcplan/svcplan/internal/problem"
)

// bundled is what bundle() has read, for svcplan's own packages.
type bundled = bundle.Attached

// readBundle is the result of reading a bundle, which is the same for all hosts.
type readBundle struct {
	*bundle.Bundle
	err error
}

func (e *evaluator) bundleFunction(dir string) function.Function {
	return function.New(&function.Spec{
		Params: []function.Parameter{{Name: "path", Type: cty.String}},
		Type:   function.StaticReturnType(cty.String),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			standIn, err := e.bundle(dir, unescapeNFC(args[0].AsString()))
			return cty.StringVal(escapeNFC(standIn)), err
		},
	})
}

// bundle reads a file or folder in dir, and returns what stands for the path of its copy.
func (e *evaluator) bundle(dir, name string) (standIn string, err error) {
	name, inside := localName(dir, name)
	if !inside {
		return "", errors.New("it takes only what is inside the configuration's folder; move the file there")
	}
	key := [2]string{dir, filepath.ToSlash(filepath.Clean(name))}
	read, known := e.bundles[key]
	if !known {
		read.Bundle, read.err = e.readBundle(dir, key[1])
	}
	if read.err == nil {
		if err := bundle.SetOf(e.doc).Add(read.Bundle); err != nil {
			return "", err // and it is not kept in memory
		}
		standIn = read.StandIn()
	}
	e.bundles[key] = read
	return standIn, read.err
}

func (e *evaluator) readBundle(dir, name string) (*bundle.Bundle, error) {
	if e.in.FS == nil {
		root, err := os.OpenRoot(dir)
		if err != nil {
			return nil, err
		}
		defer root.Close()
		return bundle.Read(root.FS(), name)
	}
	inner, inside := e.inFS(dir)
	if !inside {
		return nil, fs.ErrPermission
	}
	return bundle.Read(subFolder{e.in.FS, inner}, name)
}

// subFolder is [fs.Sub], but it opens nothing in order to look at it.
type subFolder struct {
	fs.FS
	dir string
}

func (s subFolder) name(name string) string { return filepath.ToSlash(filepath.Join(s.dir, name)) }

func (s subFolder) Open(name string) (fs.File, error) { return s.FS.Open(s.name(name)) }

func (s subFolder) Stat(name string) (fs.FileInfo, error) { return fs.Stat(s.FS, s.name(name)) }

// expandBundles gives a JSON file's strings the paths of the bundles that it declares.
// Those of a file that declares none are literal.
func (e *evaluator) expandBundles(root *Value, src *source) {
	declared := root.Get("bundles")
	if !strings.Contains(src.text, "${bundle") && declared == nil {
		return
	}
	standIns, unused := map[string]string{}, map[string]*Value{}
	for _, v := range declared.All() {
		if v.Kind != String || strings.HasPrefix(v.Key, "_") { // the schema refuses the first
			continue
		}
		standIn, err := e.bundle(src.dir, v.Text)
		if err != nil {
			e.doc.fail(v.Place, "Invalid bundle", "Bundling failed: "+err.Error()+".")
		}
		standIns[v.Key], unused[v.Key] = standIn, v
	}
	reference := regexp.MustCompile(`\$\{bundle([.(][^}]*)\}`)
	eachString(root, func(v *Value) {
		v.Text = reference.ReplaceAllStringFunc(v.Text, func(text string) string {
			const advice = `Declare "bundles": {"NAME": "FILE"} in this file, and write ${bundle.NAME}.`
			name := strings.TrimPrefix(reference.FindStringSubmatch(text)[1], ".")
			standIn, known := standIns[name]
			delete(unused, name)
			switch {
			case declared == nil:
				e.doc.Report(Warning, v.Place, clip(text, 80)+" is only text here", advice)
			case !known:
				detail := problem.DidYouMean(name, sortedKeys(standIns), advice)
				e.doc.fail(v.Place, "Unknown bundle "+quote(name), detail)
			case standIn != "":
				return standIn
			}
			return text
		})
	})
	for name, v := range unused {
		e.doc.Report(Warning, v.KeyPlace, "Bundle "+quote(name)+" is not used",
			"Only one that a service names, as ${bundle."+name+"}, is installed.")
	}
}

// eachString visits the strings in v, other than comments.
func eachString(v *Value, visit func(*Value)) {
	if v.Kind == String {
		visit(v)
	}
	for _, member := range v.Members {
		if !isComment(member.Key) {
			eachString(member, visit)
		}
	}
}

// refuseBundlesKey reports JSON's way to declare bundles in an HCL file.
func (e *evaluator) refuseBundlesKey(root *Value) {
	if i := slices.IndexFunc(root.Members, func(v *Value) bool { return v.Key == "bundles" }); i >= 0 {
		e.doc.fail(root.Members[i].KeyPlace, "bundles is for JSON", `Write bundle("FILE") where the path is needed.`)
	}
}
