package view

import (
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
)

// Reference describes the command line.
type Reference struct {
	Version     string     `json:"version"`
	Commands    []Command  `json:"commands"`
	GlobalFlags []Flag     `json:"global_flags"`
	ExitCodes   []ExitCode `json:"exit_codes"`
}

// Command describes one command.
type Command struct {
	Name        string   `json:"name"`
	Aliases     []string `json:"aliases"`
	Group       string   `json:"group"`
	Usage       string   `json:"usage"`
	Summary     string   `json:"summary"`
	Description string   `json:"description"`
	Example     string   `json:"example"`
	Flags       []Flag   `json:"flags"`
}

// Flag describes one flag.
type Flag struct {
	Name      string `json:"name"`
	Shorthand string `json:"shorthand,omitempty"`
	// Value is the placeholder for the flag's argument, if it takes one.
	Value   string `json:"value,omitempty"`
	Type    string `json:"type"`
	Default string `json:"default"`
	Usage   string `json:"usage"`
}

// ExitCode describes one exit status.
type ExitCode struct {
	Status  int            `json:"status"`
	Codes   []problem.Code `json:"codes,omitempty"`
	Meaning string         `json:"meaning"`
}

// Text implements [Result]. It is the Markdown of the manual's page on commands.
func (r Reference) Text(p *Page) {
	p.Raw([]byte("# Commands\n\n<!-- Generated from the command tree: see CONTRIBUTING.md. -->\n\n" +
		"Every command takes these flags. [Scripting](scripting.md) describes the JSON output.\n"))
	flagTable(p, r.GlobalFlags)
	p.Raw([]byte("\n| Exit status | `error.code` | Meaning |\n|---|---|---|\n"))
	for _, exit := range r.ExitCodes {
		var codes []string
		for _, code := range exit.Codes {
			codes = append(codes, "`"+string(code)+"`")
		}
		p.Linef("| %d | %s | %s |", exit.Status, strings.Join(codes, ", "), exit.Meaning)
	}
	for _, c := range r.Commands {
		text := "\n## " + c.Name + "\n\n`" + c.Usage + "`: " + c.Summary + "."
		if len(c.Aliases) > 0 {
			text += " Also `" + strings.Join(c.Aliases, "`, `") + "`."
		}
		if c.Description != "" {
			text += "\n\n" + strings.ReplaceAll(c.Description, "\n  ", "\n    ")
		}
		p.Raw([]byte(text + "\n\n```sh" + strings.ReplaceAll("\n"+c.Example, "\n  ", "\n") + "\n```\n"))
		flagTable(p, c.Flags)
	}
}

func flagTable(p *Page, flags []Flag) {
	if len(flags) > 0 {
		p.Raw([]byte("\n| Flag | Meaning |\n|---|---|\n"))
	}
	for _, f := range flags {
		p.Linef("| `%s` | %s |", f.synopsis(), strings.ReplaceAll(f.description(), "|", `\|`))
	}
}

func (f Flag) synopsis() string {
	name := strings.TrimSpace(f.Name + " " + f.Value)
	if f.Shorthand != "" {
		return "-" + f.Shorthand + ", " + name
	}
	return name
}

func (f Flag) description() string {
	if slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.Default) {
		return f.Usage
	}
	return f.Usage + " (default " + f.Default + ")"
}

// Script is a shell script.
type Script struct {
	Script string `json:"script"`
}

// Text implements [Result].
func (s Script) Text(p *Page) { p.Raw([]byte(s.Script)) }
