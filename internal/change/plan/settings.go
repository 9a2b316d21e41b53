package plan

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

// setting is one leaf of a job file.
type setting struct {
	// value is quoted, and text is the same as a person would write it on several lines.
	name, value, text string
	zero              bool
	multiline         bool
}

func flatten(f *job.File) []setting { return leaves("", reflect.ValueOf(*f)) }

// flattenBoth lists the settings of two values, less the parts in which they agree.
func flattenBoth[T job.File | schema.Service | schema.Schedule](name string, before, after *T) (was, is []setting) {
	var walk func(name string, a, b reflect.Value)
	walk = func(name string, a, b reflect.Value) {
		if isRecord := a.Kind() == reflect.Struct && a.Type() != reflect.TypeFor[schema.Command](); !isRecord {
			was, is = append(was, leaves(name, a)...), append(is, leaves(name, b)...)
			return
		}
		for i := range a.NumField() {
			if reflect.DeepEqual(a.Field(i).Addr().Interface(), b.Field(i).Addr().Interface()) {
				continue
			}
			if child, shown := fieldName(name, a.Type().Field(i)); shown {
				walk(child, a.Field(i), b.Field(i))
			}
		}
	}
	walk(name, reflect.ValueOf(before).Elem(), reflect.ValueOf(after).Elem())
	return was, is
}

func flattenSchedule(f *job.File) []setting {
	return leaves("schedule", reflect.ValueOf(f.Service.Schedule))
}

// optionsOf is the part of a schedule that [job.Describe] does not tell.
func optionsOf(s schema.Schedule) *schema.Schedule {
	return &schema.Schedule{RestartDelay: s.RestartDelay, Persistent: s.Persistent, CatchUpWindow: s.CatchUpWindow}
}

// leaves walks the model by reflection, so that no field can be left out of a plan.
func leaves(name string, v reflect.Value) []setting {
	if value, ok := formatLeaf(v); ok {
		leaf := setting{name: name, value: value, zero: isEmpty(v)}
		leaf.text, leaf.multiline = linesOf(v)
		return []setting{leaf}
	}
	var all []setting
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return nil
		}
		if isEmpty(v.Elem()) {
			return []setting{{name: name, value: "on"}}
		}
		return leaves(name, v.Elem())
	case reflect.Struct:
		for field, value := range v.Fields() {
			if child, shown := fieldName(name, field); shown {
				all = append(all, leaves(child, value)...)
			}
		}
	case reflect.Map:
		keys := map[string]reflect.Value{}
		for key, value := range v.Seq2() {
			keys[key.String()] = value
		}
		for _, key := range slices.Sorted(maps.Keys(keys)) {
			if entry := keys[key]; entry.Kind() == reflect.String && entry.Len() == 0 {
				all = append(all, setting{name: name + "." + key, value: `""`}) // set, though to nothing
			} else {
				all = append(all, leaves(name+"."+key, entry)...)
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			all = append(all, leaves(fmt.Sprintf("%s[%d]", name, i), v.Index(i))...)
		}
	}
	return all
}

// isEmpty is [reflect.Value.IsZero], but an empty list or map counts as a missing
// one, as it does in a stored job file.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Slice, reflect.Map:
		return v.Len() == 0
	case reflect.Struct:
		for _, field := range v.Fields() {
			if !isEmpty(field) {
				return false
			}
		}
		return true
	}
	return v.IsZero()
}

// fieldName names a field as a configuration would.
func fieldName(parent string, field reflect.StructField) (name string, shown bool) {
	name, _, _ = strings.Cut(field.Tag.Get("json"), ",")
	name = strings.TrimPrefix(parent+"."+name, ".")
	switch {
	case name == "service":
		return "", true
	case name == "execution.command":
		return "command", true
	case name == "path" && field.Type == reflect.TypeFor[[]string]():
		return "", false // the whole PATH, which follows from the service's own
	case name == "id", name == "schedule", name == "timers_off", name == "bundles":
		return name, false
	}
	return name, true
}

// formatLeaf formats a value that is shown whole. It reports false for one that has leaves below it.
func formatLeaf(v reflect.Value) (text string, ok bool) {
	switch value := v.Interface().(type) {
	case schema.Duration:
		if value == 0 {
			return "", true
		}
		return schedule.FormatDuration(value.Std()), true
	case schema.Command:
		if len(value.Argv) > 0 {
			return formatLeaf(reflect.ValueOf(value.Argv))
		}
		return formatLeaf(reflect.ValueOf(value.Script))
	case json.RawMessage:
		compact, _ := json.Marshal(value)
		return string(compact), true
	}
	switch kind := v.Kind(); {
	case kind == reflect.String && v.Len() > 0:
		return quote(v.String()), true
	case kind == reflect.Slice && v.Type().Elem().Kind() != reflect.Struct:
		items := make([]string, v.Len())
		for i := range items {
			item, _ := formatLeaf(v.Index(i))
			items[i] = cmp.Or(item, `""`)
		}
		if len(items) == 0 {
			return "", true
		}
		return "[" + strings.Join(items, ", ") + "]", true
	case kind == reflect.Pointer, kind == reflect.Struct, kind == reflect.Map, kind == reflect.Slice:
		return "", false
	default:
		return fmt.Sprint(v.Interface()), true
	}
}

// linesOf returns a text as it is, and a list with an item on each line. It reports
// whether the value itself has a line break.
func linesOf(v reflect.Value) (text string, multiline bool) {
	if command, ok := reflect.TypeAssert[schema.Command](v); ok {
		if len(command.Argv) > 0 {
			return linesOf(reflect.ValueOf(command.Argv))
		}
		return linesOf(reflect.ValueOf(command.Script))
	}
	if v.Kind() == reflect.String {
		return v.String(), strings.Contains(v.String(), "\n")
	}
	if v.Kind() != reflect.Slice || v.Type().Elem().Kind() != reflect.String {
		return "", false
	}
	var lines strings.Builder
	for _, item := range v.Seq2() {
		if !strings.Contains(item.String(), "\n") {
			lines.WriteString(quote(item.String()) + "\n")
			continue
		}
		multiline = true
		for line := range strings.Lines(item.String()) {
			lines.WriteString("  " + strings.TrimSuffix(line, "\n") + "\n")
		}
	}
	return lines.String(), multiline
}
