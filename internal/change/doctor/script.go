package doctor

import (
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// After one of these, a script may find programs that cannot be seen from outside.
const searchChangers = " . source eval cd pushd export command type which hash alias "

const builtins = " : [ [[ bg break continue declare echo exec exit false fg getopts jobs kill let local popd printf pwd " +
	"read readonly return set shift shopt test times trap true ulimit umask unalias unset wait "

// scriptPrograms lists the programs that a script plainly starts. It knows
// POSIX shells, unless they are told to read a profile, which may set PATH.
func scriptPrograms(shell []string, script string) []string {
	if !slices.Contains([]string{"sh", "bash", "dash"}, path.Base(shell[0])) || strings.ContainsAny(strings.Join(shell[1:], ""), "li") {
		return nil
	}
	file, err := syntax.NewParser().Parse(strings.NewReader(script), "")
	if err != nil {
		return nil // the job's own shell is the judge of its syntax
	}
	var programs, functions []string
	opaque := false
	syntax.Walk(file, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.FuncDecl:
			if node.Name != nil {
				functions = append(functions, node.Name.Value)
			}
		case *syntax.Assign:
			opaque = opaque || node.Name != nil && node.Name.Value == "PATH"
		case *syntax.CallExpr:
			setsPath := slices.ContainsFunc(node.Assigns, func(a *syntax.Assign) bool { return a.Name != nil && a.Name.Value == "PATH" })
			if opaque = opaque || setsPath; opaque || len(node.Args) == 0 {
				break
			}
			name := node.Args[0].Lit()
			if name == "exec" && len(node.Args) > 1 {
				name = node.Args[1].Lit()
			}
			opaque = strings.Contains(searchChangers, " "+name+" ")
			if name != "" && !opaque && !strings.Contains(builtins, " "+name+" ") && !strings.ContainsAny(name, `~*?\`) && name[0] != '-' {
				programs = append(programs, name)
			}
		}
		return !opaque
	})
	return slices.DeleteFunc(programs, func(name string) bool { return slices.Contains(functions, name) })
}
