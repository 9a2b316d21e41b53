package view

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/compile"
	"github.com/svcplan/svcplan/internal/channel"
	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/host/secret"
	"github.com/svcplan/svcplan/internal/schematree"
	"github.com/svcplan/svcplan/schema"
)

// Config is the result of config.
type Config struct {
	Project  string           `json:"project"`
	Settings schema.Settings  `json:"settings"`
	Services []schema.Service `json:"services"`
	// Origins has FILE:LINE, or "default", for each field of each service.
	Origins map[string]map[string]string `json:"origins,omitempty"`

	project *compile.Project
}

// ConfigOf shows some of a project's services.
func ConfigOf(p *compile.Project, services []schema.Service, explain bool) *Config {
	c := &Config{Project: p.Name, Settings: p.Settings, Services: []schema.Service{}, project: p}
	for _, s := range services {
		c.Services = append(c.Services, withoutTokens(s))
	}
	if explain {
		c.Origins = map[string]map[string]string{}
		for _, s := range services {
			c.Origins[s.ID] = map[string]string{}
			c.hcl(s)
		}
	}
	return c
}

// withoutTokens leaves http and https URLs whole, since programs read those from the first release's output.
func withoutTokens(s schema.Service) schema.Service {
	s.Notify = slices.Clone(s.Notify)
	for i, target := range s.Notify {
		if !channel.IsWeb(target.URL) {
			s.Notify[i].URL = secret.MaskURL(target.URL)
		}
	}
	return s
}

// Text implements [Result].
func (c *Config) Text(p *Page) {
	for i, s := range c.Services {
		if i > 0 {
			p.Line()
		}
		p.Raw([]byte(c.hcl(s).String()))
	}
}

// hcl renders a service as HCL. If c.Origins is not nil, it also records there where each field was set.
func (c *Config) hcl(s schema.Service) *hcltext.Block {
	data, _ := json.Marshal(s) // it was decoded from JSON
	file := &hcltext.Block{}
	file.Add("service", s.ID).AddJSON(data, schematree.Service(), func(path []string, isDefault bool) (string, bool) {
		origin := c.project.Origin(s.ID, path...)
		field := strings.Join(path, ".")
		switch {
		case field == "id":
			return "", false
		case c.Origins == nil:
			defaultVaries := field == "shell" || field == "working_dir" // with the machine
			differs := !isDefault && !defaultVaries
			return "", origin != "" || differs
		}
		c.Origins[s.ID][field] = cmp.Or(origin, "default")
		return c.Origins[s.ID][field], true
	})
	return file
}
