package convert

import (
	"fmt"
	"maps"
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/schematree"
)

// Service is a service block that is being written.
type Service struct {
	*hcltext.Block
	conv *Conversion
	// name is what other originals call it.
	name         string
	dependencies []dependency
}

// dependency names another original, which may not be among those imported.
type dependency struct {
	field, name string
	at          source.Place
}

// Omit records something of the original that the service lacks, as a comment and a warning.
func (s *Service) Omit(at source.Place, what, why string) {
	s.Comment("Not imported: " + what + "\n  " + why)
	s.conv.Warn(at, s.Label+": not imported: "+what, why)
}

// Differs records a way in which the service is not quite the original, as a comment and a warning.
func (s *Service) Differs(at source.Place, how string) {
	s.Comment("Check: " + how)
	s.conv.Warn(at, s.Label+" differs from the original", how)
}

// Describe sets the description, on one line, unless it is blank.
func (s *Service) Describe(description string) {
	description = strings.Join(strings.Fields(description), " ")
	if description != "" {
		s.Set("description", Text(description))
	}
}

// AddDependency notes that a field such as "requires" lists the original with
// this name. [Conversion.Link] writes it.
func (s *Service) AddDependency(at source.Place, field, name string) {
	s.dependencies = append(s.dependencies, dependency{field: field, name: name, at: at})
}

// SetLiteralEnv sets variables whose values the original does not expand.
func (s *Service) SetLiteralEnv(at source.Place, env map[string]string) {
	if path := env["PATH"]; strings.Contains(path, "$PATH") || strings.Contains(path, "${PATH}") {
		s.Omit(at, "PATH="+path, "Variables are not expanded here. To add folders, set path.")
		env = maps.Clone(env)
		delete(env, "PATH")
	}
	SetEnv(s.Block, env)
}

// SetEnv sets the env of a service or a group, unless there are no variables.
func SetEnv(b *hcltext.Block, env map[string]string) {
	members := map[string]hcltext.Expr{}
	for name, value := range env {
		members[name] = Text(value)
	}
	if len(members) > 0 {
		b.Set("env", hcltext.Object(members))
	}
}

// Argv returns a list command whose items are to reach the program unchanged.
func (s *Service) Argv(at source.Place, words []string) hcltext.Expr {
	items := make([]hcltext.Expr, len(words))
	for i, word := range words {
		items[i] = Path(word)
		if strings.HasPrefix(word, "~/") {
			s.Differs(at, fmt.Sprintf("svcplan expands the ~ in %q, which was passed on as it is.", word))
		}
	}
	return hcltext.List(items)
}

// Step is one command of a service.
type Step struct {
	Name    string
	Command hcltext.Expr
	// Optional means that the step may fail.
	Optional bool
}

// SetSteps gives the service its command, or its stages if it has several.
func (s *Service) SetSteps(steps []Step) {
	if len(steps) == 1 && !steps[0].Optional {
		s.Set("command", steps[0].Command)
		return
	}
	used := map[string]int{}
	for _, step := range steps {
		name := schematree.ID(step.Name, "step")
		used[name]++
		if used[name] > 1 {
			name = fmt.Sprintf("%s.%d", name, used[name])
		}
		stage := s.Add("stage", name)
		stage.Set("command", step.Command)
		if step.Optional {
			stage.Set("optional", True)
		}
	}
}
