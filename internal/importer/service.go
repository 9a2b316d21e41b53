package importer

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
)

// service is a service block that is being written.
type service struct {
	*hcltext.Block
	im *importer
	// name is what other originals call it.
	name       string
	references []reference
}

// reference is a dependency on another original, which may not be among those imported.
type reference struct {
	field, name string
	at          place
}

// newService adds a service whose id is made from hint.
func (im *importer) newService(name, hint string) *service {
	s := &service{Block: im.file.Add("service", im.uniqueID("", hint, "job")), im: im, name: name}
	im.services = append(im.services, s)
	return s
}

// uniqueID makes an id from hint that no other in its namespace has.
func (im *importer) uniqueID(namespace, hint, fallback string) string {
	stem := schematree.ID(hint, fallback)
	id := stem
	for im.ids[namespace+id] > 0 {
		im.ids[namespace+stem]++
		id = fmt.Sprintf("%.*s-%d", schematree.MaxID-7, stem, im.ids[namespace+stem])
	}
	im.ids[namespace+id] = 1
	return id
}

// omit records something of the original that the service lacks.
func (s *service) omit(at place, what, why string) {
	s.Comment("Not imported: " + what + "\n  " + why)
	s.im.warn(at, s.Label+": not imported: "+what, why)
}

// differs records a way in which the service is not quite the original.
func (s *service) differs(at place, how string) {
	s.Comment("Check: " + how)
	s.im.warn(at, s.Label+" differs from the original", how)
}

func (s *service) describe(description string) {
	if description = strings.Join(strings.Fields(description), " "); description != "" {
		s.Set("description", text(description))
	}
}

// setLiteralEnv sets variables whose values the original does not expand.
func (s *service) setLiteralEnv(at place, env map[string]string) {
	if path := env["PATH"]; strings.Contains(path, "$PATH") || strings.Contains(path, "${PATH}") {
		s.omit(at, "PATH="+path, "Variables are not expanded here. To add folders, set path.")
		env = maps.Clone(env)
		delete(env, "PATH")
	}
	setEnv(s.Block, env)
}

func (s *service) setSignal(at place, signal string) {
	name := "SIG" + strings.TrimPrefix(strings.ToUpper(signal), "SIG")
	if known := schematree.Service().Properties["lifecycle"].Properties["stop_signal"].Enum; slices.Contains(known, name) {
		s.In("lifecycle").Set("stop_signal", hcltext.String(name))
	} else {
		s.omit(at, "the stop signal "+signal, "stop_signal takes "+strings.Join(known, ", ")+".")
	}
}

func setEnv(b *hcltext.Block, env map[string]string) {
	members := map[string]hcltext.Expr{}
	for name, value := range env {
		members[name] = text(value)
	}
	if len(members) > 0 {
		b.Set("env", hcltext.Object(members))
	}
}

// argv spells a list command whose items are to arrive as they are.
func (s *service) argv(at place, words []string) hcltext.Expr {
	items := make([]hcltext.Expr, len(words))
	for i, word := range words {
		if items[i] = path(word); strings.HasPrefix(word, "~/") {
			s.differs(at, fmt.Sprintf("svcplan expands the ~ in %q, which was passed on as it is.", word))
		}
	}
	return hcltext.List(items)
}

// link turns references into dependencies, now that every service has its id.
func (im *importer) link() {
	ids := map[string]string{}
	for _, s := range im.services {
		ids[s.name] = s.Label
	}
	for _, s := range im.services {
		lists := map[string][]string{}
		for _, r := range s.references {
			if id, imported := ids[r.name]; imported {
				lists[r.field] = append(lists[r.field], id)
				s.Set(r.field, hcltext.Strings(lists[r.field]))
			} else {
				s.omit(r.at, fmt.Sprintf("%s %q", r.field, r.name), "That service is not among these. Import them together.")
			}
		}
	}
}

// These stand for host facts inside text. Imported text has no NUL of its own.
const (
	hostHome = "\x00host.home\x00"
	hostUser = "\x00host.user\x00"
	hostName = "\x00host.name\x00"
)

// text spells a string, with its host facts as references.
func text(s string) hcltext.Expr {
	spelled := string(hcltext.String(s))
	for _, fact := range []string{hostHome, hostUser, hostName} {
		if strings.Contains(s, fact) {
			reference := "${" + strings.Trim(fact, "\x00") + "}"
			escaped := strings.Trim(string(hcltext.String(fact)), `"`)
			spelled = strings.NewReplacer("$"+escaped, `\u0024`+reference, escaped, reference).Replace(spelled)
		}
	}
	return hcltext.Expr(spelled)
}

// path is [text] for a place where ~/ is expanded.
func path(s string) hcltext.Expr {
	if rest, ok := strings.CutPrefix(s, hostHome+"/"); ok {
		s = "~/" + rest
	}
	return text(s)
}

func duration(d time.Duration) hcltext.Expr { return hcltext.String(schedule.FormatDuration(d)) }

var yes, no = hcltext.Literal(true), hcltext.Literal(false)

// shellQuote makes one word of text for a POSIX shell.
func shellQuote(word string) string {
	if word != "" && strings.Trim(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:,+@") == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
