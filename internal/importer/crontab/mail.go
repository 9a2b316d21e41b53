package crontab

import (
	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/schema"
)

// addMail tells MAILTO of the job's failures.
func (c *crontab) addMail(s *convert.Service) {
	if to := c.variables["MAILTO"]; isMailable(to) {
		s.Add("notify", "").Set("mail", hcltext.String(to))
	}
}

// isMailable reports whether notify.mail takes the value.
func isMailable(to string) bool {
	defaults := map[string]any{"notify": map[string]any{"mail": to}}
	return to != "" && len(schema.Validate(map[string]any{"defaults": defaults})) == 0
}
