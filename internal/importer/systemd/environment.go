package systemd

import (
	"strings"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
)

func (s *unitService) readEnvironment() {
	s.env = map[string]string{}
	for _, d := range s.unit.all("Service", "Environment") {
		for _, word := range splitUnitWords(d.value) {
			name, value, ok := strings.Cut(s.expand(d, word), "=")
			if ok && isVariableName(name) {
				s.env[name] = value
			} else {
				s.Omit(d.at, "Environment="+word, "It is not NAME=VALUE.")
			}
		}
	}
}

func (s *unitService) convertEnvironment() {
	if d := s.unit.last("Service", "WorkingDirectory"); d != nil {
		dir := s.expand(d, strings.TrimPrefix(d.value, "-"))
		if dir != "~" && dir != convert.HostHome {
			s.Set("working_dir", convert.Path(dir))
		}
	} else if s.isSystem {
		s.Set("working_dir", hcltext.String("/"))
	}
	var files []hcltext.Expr
	for _, d := range s.unit.all("Service", "EnvironmentFile") {
		name, optional := strings.CutPrefix(d.value, "-")
		files = append(files, convert.Path(s.expand(d, name)))
		if optional {
			s.Differs(d.at, name+" was optional. Remove it from env_file if it does not exist.")
		}
	}
	if len(files) > 0 {
		s.Set("env_file", hcltext.List(files))
	}
	s.SetLiteralEnv(source.Place{Path: s.unit.path}, s.env)
}
