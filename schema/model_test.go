package schema

import (
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// nodesOf returns the syntax nodes of one type in the package's files, tests aside.
func nodesOf[N ast.Node](t *testing.T) (nodes []N) {
	t.Helper()
	names, _ := filepath.Glob("*.go") // the pattern is valid
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if match, ok := node.(N); ok {
				nodes = append(nodes, match)
			}
		}
	}
	if len(nodes) == 0 {
		t.Fatalf("found no %T", *new(N))
	}
	return nodes
}

func TestEveryExportedFieldHasAComment(t *testing.T) {
	for _, spec := range nodesOf[*ast.TypeSpec](t) {
		model, ok := spec.Type.(*ast.StructType)
		if !ok || !spec.Name.IsExported() {
			continue
		}
		for _, field := range model.Fields.List {
			for _, name := range field.Names {
				if name.IsExported() && !strings.HasPrefix(field.Doc.Text(), name.Name) {
					t.Errorf("%s.%s needs a comment that starts with its name", spec.Name, name)
				}
			}
		}
	}
}

// constantPrefixes maps each enum of the JSON Schema to the start of its constants' names.
var constantPrefixes = map[string]string{
	"settings.scope":                     "Scope",
	"triggers.type":                      "Schedule",
	"notification.on":                    "Notify",
	"service.execution.type":             "Exec",
	"shared.secrets.storage":             "Storage",
	"shared.concurrency.if_running":      "IfRunning",
	"shared.concurrency.priority":        "Priority",
	"shared.restart_policy.on_failure":   "OnFailure",
	"shared.restart_policy.on_interrupt": "OnInterrupt",
	"shared.lifecycle.restart":           "Restart",
	"shared.lifecycle.stop_signal":       "StopSignal",
	"shared.lifecycle.stop_target":       "StopTarget",
	"shared.lifecycle.reload_signal":     "ReloadSignal",
	"shared.health.type":                 "Health",
	"shared.health.on_unhealthy":         "OnUnhealthy",
	"shared.metrics.emit_to":             "EmitTo",
}

func TestConstantsAgreeWithTheEnums(t *testing.T) {
	var document map[string]any
	if err := json.Unmarshal([]byte(JSON()), &document); err != nil {
		t.Fatal(err)
	}
	enums := map[string][]string{}
	collectEnums(enums, nil, document)
	for _, path := range []string{"version", "hosts.os", "hosts.arch"} { // they are in no field of the model
		delete(enums, path)
	}

	constants := exportedConstants(t)
	for path, prefix := range constantPrefixes {
		var values []string
		for name, value := range constants {
			if strings.HasPrefix(name, prefix) {
				values = append(values, value)
				delete(constants, name)
			}
		}
		slices.Sort(values)
		choices := slices.Sorted(slices.Values(enums[path]))
		if len(choices) == 0 || !slices.Equal(values, choices) {
			t.Errorf("the %s constants are %q, but %s takes %q", prefix, values, path, choices)
		}
		delete(enums, path)
	}
	for path := range enums {
		t.Errorf("the enum of %s has no constants", path)
	}
	if len(constants) > 0 {
		t.Errorf("the constants %v belong to no enum", slices.Sorted(maps.Keys(constants)))
	}
}

// collectEnums adds the enums in node, without null, under their paths of field names.
func collectEnums(enums map[string][]string, path []string, node map[string]any) {
	choices, _ := node["enum"].([]any)
	for _, choice := range choices {
		if text, ok := choice.(string); ok {
			name := strings.Join(path, ".")
			enums[name] = append(enums[name], text)
		}
	}
	for key, value := range node {
		child, _ := value.(map[string]any)
		switch key {
		case "$defs", "properties", "additionalProperties", "items":
			collectEnums(enums, path, child)
		default:
			collectEnums(enums, slices.Concat(path, []string{key}), child)
		}
	}
}

// exportedConstants returns the values of the package's exported string constants, by name.
func exportedConstants(t *testing.T) map[string]string {
	t.Helper()
	constants := map[string]string{}
	for _, decl := range nodesOf[*ast.GenDecl](t) {
		if decl.Tok != token.CONST {
			continue
		}
		for _, spec := range decl.Specs {
			spec := spec.(*ast.ValueSpec)
			for i, value := range spec.Values {
				name := spec.Names[i]
				literal, ok := value.(*ast.BasicLit)
				if ok && name.IsExported() {
					constants[name.Name], _ = strconv.Unquote(literal.Value)
				}
			}
		}
	}
	return constants
}
