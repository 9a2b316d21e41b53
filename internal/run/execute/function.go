package execute

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/svcplan/svcplan/schema"
)

// callFunction takes the function's name, the number of handler files, those
// files, and the function's arguments. Nothing of the user's is part of its text.
const callFunction = `
svcplan_files=("${@:3:$2}")
svcplan_call=("$1" "${@:$2+3}")
set --
for svcplan_file in "${svcplan_files[@]}"; do source "$svcplan_file"; done
if ! declare -F "${svcplan_call[0]}" >/dev/null; then
	echo "no handler file defines ${svcplan_call[0]}" >&2
	exit 127
fi
"${svcplan_call[@]}"`

// function returns the command that calls the service's bash function.
func (e *Env) function() (schema.Command, error) {
	name := e.svc.Execution.Function
	if !strings.HasPrefix(name, "svc_") {
		return schema.Command{}, fmt.Errorf("function %q does not start with svc_", name)
	}
	var files []string
	for _, pattern := range e.file.Handlers {
		matches := e.user.Glob(pattern, doublestar.WithFilesOnly())
		slices.Sort(matches)
		files = append(files, matches...)
	}
	if len(files) == 0 {
		err := fmt.Errorf("no file matches settings.handlers%s, so nothing defines %s", e.forUser(), name)
		return schema.Command{}, err
	}
	head := []string{"bash", "-c", callFunction, e.svc.ID, name, strconv.Itoa(len(files))}
	return schema.Command{Argv: slices.Concat(head, files, e.svc.Execution.Args)}, nil
}
