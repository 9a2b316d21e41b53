package plan

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/change/manifest"
	"github.com/svcplan/svcplan/internal/host/ospath"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/schema"
)

// Field is one setting that a change alters, in words. An empty side is unset.
type Field struct {
	Name   string `json:"name"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// Describe returns the service's schedule in words and the settings that change.
// For a new service, those are the ones that are not at their defaults.
func (c Change) Describe() (when string, fields []Field) {
	before, after := jobFileOf(c.Before), jobFileOf(c.After)
	switch {
	case before == nil && after == nil:
		return "", c.queueUnitFields()
	case after == nil:
		return describeSchedule(before), nil
	case before == nil:
		return describeSchedule(after), nonDefaults(after)
	}
	if was, is := describeSchedule(before), describeSchedule(after); was != is {
		fields = []Field{{"schedule", was, is}}
	} else {
		fields = differences(flattenSchedule(before), flattenSchedule(after))
	}
	fields = append(fields, differences(flatten(before), flatten(after))...)
	if c.Before.Runner != c.After.Runner {
		fields = append(fields, Field{"runner", c.Before.Runner, c.After.Runner})
	}
	return describeSchedule(after), fields
}

func (c Change) queueUnitFields() []Field {
	if c.Before == nil || c.After == nil || c.Before.CheckInterval == c.After.CheckInterval {
		return nil
	}
	words := func(s *manifest.Service) string {
		if s.CheckInterval == 0 {
			return "never"
		}
		return schedule.FormatDuration(s.CheckInterval.Std())
	}
	return []Field{{"check_interval", words(c.Before), words(c.After)}}
}

// nonDefaults lists the settings of a job that are not at their defaults.
func nonDefaults(after *job.File) (fields []Field) {
	defaults := schematree.Defaults()
	defaults.WorkingDir = after.Home
	defaults.Execution.Type = after.Service.Execution.Type
	shell := after.Service.Shell
	if slices.Equal(shell, ospath.Linux.Shell()) || slices.Equal(shell, ospath.Windows.Shell()) {
		defaults.Shell = shell
	}
	for _, f := range differences(flatten(&defaults), flatten(&after.Service)) {
		if f.After != "" {
			fields = append(fields, Field{Name: f.Name, After: f.After})
		}
	}
	return fields
}

// jobFileOf returns the job file of a service, or nil if it has none.
func jobFileOf(s *manifest.Service) *job.File {
	if s == nil || s.IsQueueUnit() {
		return nil
	}
	file, _ := s.Job() // it decodes, since its spec hash was verified
	return file
}

func describeSchedule(f *job.File) string {
	switch words := job.Describe(f.Service.Schedule); {
	case !f.Service.Enabled:
		return words + " (disabled)"
	case f.TimersOff && !f.Service.Continuous():
		return words + " (timers are off)"
	default:
		return words
	}
}

// setting is one leaf of a job file.
type setting struct {
	name, value string
	zero        bool
}

func differences(before, after []setting) []Field {
	was := map[string]setting{}
	for _, s := range before {
		was[s.name] = s
	}
	var fields []Field
	for _, is := range after {
		old, had := was[is.name]
		delete(was, is.name)
		addedAsZero := !had && is.zero
		if old.value != is.value && !addedAsZero {
			fields = append(fields, Field{is.name, old.value, is.value})
		}
	}
	for _, old := range before {
		if _, gone := was[old.name]; gone && !old.zero {
			fields = append(fields, Field{Name: old.name, Before: old.value})
		}
	}
	for i := range fields {
		fields[i].maskURLs()
	}
	return fields
}

func (f *Field) maskURLs() {
	isNotifyURL := strings.HasPrefix(f.Name, "notify[") && strings.HasSuffix(f.Name, "].url")
	if !isNotifyURL && f.Name != "ping_url" {
		return
	}
	for _, side := range []*string{&f.Before, &f.After} {
		if address, err := strconv.Unquote(*side); err == nil {
			*side = strconv.Quote(secret.MaskURL(address))
		}
	}
	if f.Before == f.After {
		f.After += " (changed)"
	}
}

func flatten[T job.File | schema.Service](document *T) []setting {
	return leaves("", reflect.ValueOf(*document))
}

func flattenSchedule(f *job.File) []setting {
	return leaves("schedule", reflect.ValueOf(f.Service.Schedule))
}

// leaves walks the model by reflection, so that no field can be left out of a plan.
func leaves(name string, v reflect.Value) []setting {
	if text, ok := formatLeaf(v); ok {
		return []setting{{name, text, isEmpty(v)}}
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
			all = append(all, leaves(name+"."+key, keys[key])...)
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
	case name == "id", name == "schedule", name == "timers_off":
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
		return strconv.Quote(v.String()), true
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
