package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schematree"
)

// adviseOnKey says what to write in place of a key that a record does not have.
func (n normalizer) adviseOnKey(key string, sh *schematree.Shape) string {
	known := n.keyNames(sh)
	plural := sh.Properties[key+"s"]
	isBlock := plural != nil && plural.Block == key
	hclOnly := []string{"variable", "variables", "locals", "override", "overrides", "for_each"}
	switch {
	case isBlock && n.src.isHCL:
		return fmt.Sprintf(`Write a block: %s "name" { ... }.`, key)
	case isBlock:
		return "This is Terraform-style JSON. " + terraformStyle(key+"s", plural)
	case key == "for_each" && n.src.isHCL:
		return "for_each is for service blocks."
	case !n.src.isHCL && slices.Contains(hclOnly, key):
		return "Only HCL has it. Put it in a .hcl file."
	case slices.Contains(known, synonym(key)):
		return fmt.Sprintf("Did you mean %q?", synonym(key))
	}
	if schematree.Service().Properties[key] != nil {
		return "It is a field of a service. Move it there."
	}
	if parents := parentsOf(key, sh); len(parents) > 0 {
		return fmt.Sprintf("It belongs inside %s.", list(parents, "or"))
	}
	const fewKeys = 16
	otherwise := "`svcplan schema` describes every key."
	if len(known) <= fewKeys {
		otherwise = "The keys here are " + list(known, "and") + "."
	}
	return problem.DidYouMean(key, known, otherwise)
}

// keyNames lists a record's fields as the file's syntax has them.
func (n normalizer) keyNames(sh *schematree.Shape) []string {
	var names []string
	for _, name := range sh.Fields() {
		if block := sh.Properties[name].Block; block != "" && n.src.isHCL {
			name = block
		}
		if name != "$schema" {
			names = append(names, name)
		}
	}
	if n.src.isHCL && sh == schematree.Document() {
		names = append(names, "variable", "locals", "override")
	}
	return names
}

// parentsOf lists the fields of a record that have a field named key.
func parentsOf(key string, sh *schematree.Shape) []string {
	return slices.DeleteFunc(sh.Fields(), func(name string) bool { return sh.Properties[name].Properties[key] == nil })
}

func terraformStyle(key string, sh *schematree.Shape) string {
	if sh.Label == "" {
		return fmt.Sprintf(`Write %q: {"name": {...}}.`, key)
	}
	return fmt.Sprintf(`Write a list: %q: [{%q: "name", ...}].`, key, sh.Label)
}

// synonym translates the words of other schedulers.
func synonym(key string) string {
	switch strings.ToLower(key) {
	case "name":
		return "id"
	case "cmd", "exec", "run", "script", "program", "execstart":
		return "command"
	case "environment", "envs":
		return "env"
	case "cwd", "dir", "directory", "workdir", "working_directory", "workingdirectory":
		return "working_dir"
	case "every", "period":
		return "interval"
	case "start", "start_at", "starts", "from", "since", "anchor":
		return "starting"
	case "once", "date", "run_at":
		return "at"
	case "tz", "zone":
		return "timezone"
	case "event":
		return "trigger"
	case "retries":
		return "max_retries"
	case "retry":
		return "restart_policy"
	case "day":
		return "day_of_month"
	case "weekday":
		return "day_of_week"
	case "job":
		return "service"
	case "jobs":
		return "services"
	}
	return ""
}
