package doctor

import (
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// searchChangers are the builtins after which a script may find programs that are not on the job's PATH.
const searchChangers = " . source eval cd pushd export command type which hash alias "

const builtins = " : [ [[ bg break continue declare disown echo exec exit false fg getopts jobs kill let " +
	"local popd printf pwd read readonly return set shift shopt test times trap true ulimit umask unalias unset wait "

// parsePOSIX returns nil unless the script is for a POSIX shell that reads no profile, which may set PATH.
func parsePOSIX(shell []string, script string) *syntax.File {
	isPOSIX := slices.Contains([]string{"sh", "bash", "dash"}, path.Base(shell[0]))
	readsProfile := strings.ContainsAny(strings.Join(shell[1:], ""), "li")
	if !isPOSIX || readsProfile {
		return nil
	}
	file, err := syntax.NewParser().Parse(strings.NewReader(script), "")
	if err != nil {
		return nil // syntax errors are for the job's own shell to report
	}
	return file
}

// scriptPrograms lists the programs that a script plainly starts.
func scriptPrograms(shell []string, script string) []string {
	file := parsePOSIX(shell, script)
	if file == nil {
		return nil
	}
	var programs, functions []string
	opaque := false // from here on, there is no telling where programs are looked up
	syntax.Walk(file, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.FuncDecl:
			if node.Name != nil {
				functions = append(functions, node.Name.Value)
			}
		case *syntax.Assign:
			opaque = opaque || setsPath(node)
		case *syntax.CallExpr:
			opaque = opaque || slices.ContainsFunc(node.Assigns, setsPath)
			if opaque || len(node.Args) == 0 {
				break
			}
			name := node.Args[0].Lit()
			if name == "exec" && len(node.Args) > 1 {
				name = node.Args[1].Lit()
			}
			opaque = strings.Contains(searchChangers, " "+name+" ")
			if !opaque && isProgramName(name) {
				programs = append(programs, name)
			}
		}
		return !opaque
	})
	return slices.DeleteFunc(programs, func(name string) bool { return slices.Contains(functions, name) })
}

func setsPath(a *syntax.Assign) bool { return a.Name != nil && a.Name.Value == "PATH" }

// isProgramName reports whether a command's first word names a program literally,
// and is not a flag, a builtin or something that the shell expands.
func isProgramName(word string) bool {
	if word == "" || word[0] == '-' {
		return false
	}
	return !strings.Contains(builtins, " "+word+" ") && !strings.ContainsAny(word, `~*?\`)
}
