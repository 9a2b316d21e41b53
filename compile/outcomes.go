package compile

import (
	"fmt"

	"github.com/svcplan/svcplan/lang"
)

// checkExitCodes refuses a code that would mean two things.
func (d *draft) checkExitCodes() {
	d.checkCodeLists(d.value.Get("success_exit_codes"), d.value.Get("degraded_exit_codes"),
		d.value.Get("restart_policy", "permanent_exit_codes"))
	for _, stage := range d.value.Get("stages").All() {
		d.checkCodeLists(stage.Get("success_exit_codes"), stage.Get("degraded_exit_codes"))
	}
}

func (d *draft) checkCodeLists(lists ...*lang.Value) {
	listed := map[string]string{}
	for _, list := range lists {
		for _, code := range list.All() {
			if other := listed[code.Text]; other != "" && other != list.Key {
				d.fail(code, fmt.Sprintf("Exit code %s is in both %s and %s", code.Text, other, list.Key), "Keep one.")
			}
			listed[code.Text] = list.Key
		}
	}
}
