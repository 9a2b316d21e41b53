// Package crontab imports a user's or the system's crontab.
//
// Start with [Convert], which makes a service of each job line. [HasUserColumn]
// guesses which of the two kinds a file is.
package crontab

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/svcplan/svcplan/internal/hcltext"
	"github.com/svcplan/svcplan/internal/importer/internal/convert"
	"github.com/svcplan/svcplan/internal/importer/internal/lex"
	"github.com/svcplan/svcplan/internal/importer/internal/source"
	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/lang"
)

// crontab is the state of reading one file, line by line.
type crontab struct {
	conv      *convert.Conversion
	src       source.File
	hasUsers  bool
	variables map[string]string
	lines     map[string]int // of the variables
	// comments are not yet attached to a job. Those from index adjoining on are
	// right above the current line.
	comments  []string
	adjoining int
	// group is the id of a group block, and groupValues its variables: those that
	// were set before the first job.
	group       string
	groupValues map[string]string
}

// Convert converts a user's crontab.
func Convert(conv *convert.Conversion, src source.File) { convertFile(conv, src, false) }

// ConvertSystem converts a system crontab, in which a user comes before each command.
func ConvertSystem(conv *convert.Conversion, src source.File) { convertFile(conv, src, true) }

func convertFile(conv *convert.Conversion, src source.File, hasUsers bool) {
	c := &crontab{conv: conv, src: src, hasUsers: hasUsers, variables: map[string]string{}, lines: map[string]int{}}
	jobsLeft := len(jobLines(src.Text))
	if jobsLeft > lang.MaxServices {
		conv.Fail(src.At(0), "Too many jobs", fmt.Sprintf("A project may have %d. Split the file.", lang.MaxServices))
		return
	}
	for i, line := range strings.Split(src.Text, "\n") {
		line = strings.TrimSpace(line)
		name, value, isVariable := parseVariable(line)
		switch {
		case line == "":
			c.adjoining = len(c.comments)
		case line[0] == '#':
			c.addComment(strings.TrimSpace(strings.Trim(line, "#")))
		case isVariable:
			c.variables[name] = value
			c.lines[name] = i + 1
			c.adjoining = len(c.comments)
		default:
			jobsLeft--
			if c.groupValues == nil {
				c.startGroup(jobsLeft > 0)
			}
			c.convertJob(src.At(i+1), line)
		}
	}
	if c.groupValues == nil {
		return // there was no job
	}
	for _, comment := range c.comments {
		conv.Config.Comment(comment)
	}
	if hasUsers {
		conv.SystemScope = true
		conv.TurnOff = append(conv.TurnOff, "Comment out the jobs in "+src.Path+", where cron reads it.")
	} else {
		conv.UserScope = true
		conv.TurnOff = append(conv.TurnOff, "Comment out the jobs with `crontab -e`.")
	}
}

func (c *crontab) addComment(comment string) {
	switch words := strings.Fields(strings.ToLower(comment)); {
	case len(words) == 0:
	case len(words) > 4 && slices.Equal(words[:4], []string{"m", "h", "dom", "mon"}):
		if c.adjoining < len(c.comments) && strings.HasPrefix(c.comments[c.adjoining], "Edit this file to introduce") {
			c.comments = c.comments[:c.adjoining] // Debian's instructions
		}
		c.adjoining = len(c.comments)
	default:
		c.comments = append(c.comments, comment)
		when, _ := splitJob(comment)
		if _, err := schedule.ParseCron(when, time.UTC); err == nil { // a commented-out job is no description
			c.adjoining = len(c.comments)
		}
	}
}

// startGroup lets several jobs share the variables that are set so far.
func (c *crontab) startGroup(shared bool) {
	c.groupValues = map[string]string{}
	var trial hcltext.Block
	setVariables(&trial, c.variables)
	if shared && !trial.IsEmpty() {
		c.group = c.conv.UniqueID("group ", c.src.Stem(), "crontab")
		c.groupValues = maps.Clone(c.variables)
		setVariables(c.conv.Config.Add("group", c.group), c.variables)
	}
}

// setVariables writes the variables that reach a job.
func setVariables(b *hcltext.Block, variables map[string]string) {
	env := maps.Clone(variables)
	for _, forCron := range []string{"SHELL", "MAILTO", "MAILFROM", "CRON_TZ", "RANDOM_DELAY"} {
		delete(env, forCron)
	}
	if shell, set := variables["SHELL"]; set {
		b.Set("shell", hcltext.Strings([]string{shell, "-c"}))
	}
	if home := env["HOME"]; strings.HasPrefix(home, "/") {
		b.Set("working_dir", convert.Text(home))
	}
	if path := env["PATH"]; strings.Contains(path, "$") { // which cron does not expand either
		delete(env, "PATH")
		isRelative := func(folder string) bool { return !strings.HasPrefix(folder, "/") }
		b.Set("path", hcltext.Strings(slices.DeleteFunc(strings.Split(path, ":"), isRelative)))
	}
	convert.SetEnv(b, env)
}

func (c *crontab) convertJob(at source.Place, line string) {
	when, command := splitJob(strings.TrimPrefix(line, "-")) // cronie's mark for "do not log"
	var user string
	if c.hasUsers {
		user, command = lex.CutWord(command)
	}
	_, err := schedule.ParseCron(when, time.UTC)
	isReboot := strings.EqualFold(when, schedule.Reboot)
	never := errors.Is(err, schedule.ErrNever)
	isAccepted := isReboot || never
	if p, ok := errors.AsType[*problem.Error](err); ok && !isAccepted {
		c.conv.Fail(at, "Not a crontab line: "+p.Error(), p.Suggestion)
		return
	}
	script, input := splitPercent(command)
	first, _ := lex.CutWord(script)
	hasSixthField := first == "*" || first == "?"
	if script == "" || hasSixthField {
		c.conv.Fail(at, "No command follows the five time fields",
			"A crontab has no field for seconds or years. In a system crontab, a user comes before the command.")
		return
	}

	s := c.conv.NewService("", nameOfScript(script))
	c.placeComments(s)
	if c.group != "" {
		s.Set("groups", hcltext.Strings([]string{c.group}))
	}
	if input != nil {
		s.Differs(at, "cron ends a command at an unescaped %, and feeds it the rest. "+
			"That is kept; if a plain % was meant, fix the command.")
		script = pipeInto(script, input)
	}
	s.Set("command", hcltext.String(script))
	guessedNoUsers := !c.hasUsers && c.conv.FormatGuessed
	if user != "" && user != "root" {
		s.Set("user", hcltext.String(user))
	} else if guessedNoUsers && mayBeUser(command) {
		s.Differs(at, "The first word was taken for the command. If it is a user, import with --from system-crontab.")
	}
	changed := maps.Clone(c.variables)
	maps.DeleteFunc(changed, func(name, value string) bool {
		shared, inGroup := c.groupValues[name]
		return inGroup && shared == value
	})
	setVariables(s.Block, changed)
	c.addMail(s)
	c.reportVariables(s)
	if never {
		s.Omit(at, when, "No year has that date, so the service runs on demand.")
	} else {
		c.addSchedule(s, when, isReboot)
	}
}

// placeComments makes the first line above a job its description, and keeps the others.
func (c *crontab) placeComments(s *convert.Service) {
	for i, comment := range c.comments {
		if i == c.adjoining && strings.ContainsFunc(comment, unicode.IsLetter) {
			s.Describe(comment)
		} else {
			s.Comment(comment)
		}
	}
	c.comments, c.adjoining = nil, 0
}

// reportVariables warns once of each variable that does not carry over,
// at the first job that it applies to.
func (c *crontab) reportVariables(s *convert.Service) {
	for _, name := range []string{"MAILTO", "MAILFROM", "PATH"} {
		line, value := c.lines[name], c.variables[name]
		delete(c.lines, name)
		switch {
		case line == 0 || value == "":
		case name == "MAILTO" && isMailable(value):
			s.Differs(c.src.At(line), "MAILTO now hears of failures and recoveries, and not of each run that prints. "+
				"Output goes to `svcplan logs`.")
		case name == "MAILTO":
			s.Omit(c.src.At(line), name+"="+value, "To hear of failures, add a notify block with a plain address.")
		case name == "MAILFROM":
			s.Omit(c.src.At(line), name+"="+value, "The mailer chooses the sender.")
		case strings.Contains(value, "$"):
			s.Differs(c.src.At(line), "cron does not expand the variables in PATH="+value+". "+
				"Its plain folders now go in front of the usual ones.")
		}
	}
}

func (c *crontab) addSchedule(s *convert.Service, when string, isReboot bool) {
	b := s.Add("schedule", "")
	b.Set("cron", hcltext.String(strings.ToLower(when)))
	if minutes, err := strconv.ParseUint(c.variables["RANDOM_DELAY"], 10, 16); err == nil && minutes > 0 {
		b.Set("jitter", convert.Duration(time.Duration(minutes)*time.Minute))
	}
	if isReboot {
		return
	}
	if zone := c.variables["CRON_TZ"]; zone != "" {
		_, err := schedule.LoadZone(zone)
		if p, ok := errors.AsType[*problem.Error](err); ok {
			s.Omit(c.src.At(c.lines["CRON_TZ"]), "CRON_TZ="+zone, p.Suggestion)
		} else {
			b.Set("timezone", hcltext.String(zone))
		}
	}
	convert.SetCatchUp(b, false, 0)
}

func pipeInto(script string, input []string) string {
	var lines strings.Builder
	for _, line := range input {
		lines.WriteString(" " + lex.ShellQuote(line))
	}
	if strings.Contains(script, "#") {
		script += "\n"
	}
	return fmt.Sprintf(`printf '%%s\n'%s | ( %s )`, &lines, script)
}
