package convert

import (
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/schedule"
)

// The HCL booleans.
const (
	True  hcltext.Expr = "true"
	False hcltext.Expr = "false"
)

// Placeholders for host facts inside a string. Imported text has no NUL of its own.
const (
	HostHome = "\x00host.home\x00"
	HostUser = "\x00host.user\x00"
	HostName = "\x00host.name\x00"
)

// Text returns s as an HCL string, in which placeholders such as [HostHome] become references.
func Text(s string) hcltext.Expr {
	quoted := string(hcltext.String(s))
	for _, fact := range []string{HostHome, HostUser, HostName} {
		if strings.Contains(s, fact) {
			reference := "${" + strings.Trim(fact, "\x00") + "}"
			escaped := strings.Trim(string(hcltext.String(fact)), `"`)
			quoted = strings.NewReplacer("$"+escaped, `\u0024`+reference, escaped, reference).Replace(quoted)
		}
	}
	return hcltext.Expr(quoted)
}

// Path is [Text] for a field in which svcplan expands ~/.
func Path(s string) hcltext.Expr {
	if rest, ok := strings.CutPrefix(s, HostHome+"/"); ok {
		s = "~/" + rest
	}
	return Text(s)
}

// Duration returns d as an HCL string such as "1h30m".
func Duration(d time.Duration) hcltext.Expr { return hcltext.String(schedule.FormatDuration(d)) }
