package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/svcplan/svcplan/internal/cli"
)

// stageDocuments adds all that ships beside the program.
func (r release) stageDocuments(stage, goos string) error {
	root := cli.Commands()
	var bash, zsh, fish, powershell bytes.Buffer
	err := errors.Join(
		root.GenBashCompletionV2(&bash, true), root.GenZshCompletion(&zsh),
		root.GenFishCompletion(&fish, true), root.GenPowerShellCompletionWithDesc(&powershell),
		os.CopyFS(filepath.Join(stage, "docs"), os.DirFS(filepath.Join(r.source, "docs"))),
	)
	write := func(name string, content []byte) {
		name = filepath.Join(stage, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, content, 0o644))
	}
	for _, name := range []string{"LICENSE", "README.md"} {
		content, readErr := os.ReadFile(filepath.Join(r.source, name))
		err = errors.Join(err, readErr)
		write(name, content)
	}
	write("completions/svcplan.bash", bash.Bytes())
	write("completions/_svcplan", zsh.Bytes())
	write("completions/svcplan.fish", fish.Bytes())
	write("completions/svcplan.ps1", powershell.Bytes())
	if goos != "windows" {
		for _, cmd := range append(documented(root), root) {
			write("man/"+pageName(cmd)+".1.gz", compress(r.manPage(cmd)))
		}
	}
	return err
}

func documented(parent *cobra.Command) (commands []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.IsAvailableCommand() {
			commands = append(append(commands, cmd), documented(cmd)...)
		}
	}
	return commands
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// manPage writes roff itself: cobra's generator reads help text as Markdown, which it is not.
func (r release) manPage(cmd *cobra.Command) string {
	var page strings.Builder
	section := func(title, body string) {
		if body != "" {
			fmt.Fprintf(&page, ".SH %s\n%s\n", title, strings.TrimSuffix(body, "\n"))
		}
	}
	name := strings.ToUpper(pageName(cmd))
	fmt.Fprintf(&page, ".TH %s 1 %s \"svcplan %s\"\n.ad l\n.nh\n", name, r.date.Format(time.DateOnly), r.version)
	section("NAME", roff(pageName(cmd)+" - "+cmd.Short))
	section("SYNOPSIS", roff(cmd.UseLine()))
	section("DESCRIPTION", strings.ReplaceAll(roff(cmd.Long), "\n\n", "\n.PP\n"))
	var commands strings.Builder
	for _, child := range documented(cmd) {
		fmt.Fprintf(&commands, ".TP\n.BR %s (1)\n%s\n", roff(pageName(child)), roff(child.Short))
	}
	section("COMMANDS", commands.String())
	section("OPTIONS", options(cmd.LocalFlags()))
	if cmd.Example != "" {
		section("EXAMPLES", ".nf\n"+roff(cmd.Example)+"\n.fi")
	}
	if cmd.HasParent() {
		section("SEE ALSO", ".BR svcplan (1),\nwhich lists the options that all commands take.")
	}
	return page.String()
}

func options(flags *pflag.FlagSet) string {
	var list strings.Builder
	flags.VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		names := "--" + f.Name
		if f.Shorthand != "" {
			names = "-" + f.Shorthand + ", " + names
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		if !f.Hidden {
			fmt.Fprintf(&list, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff(names), roff(value), roff(usage))
		}
	})
	return list.String()
}

// roff keeps text from being read as requests, or from being prettified.
func roff(text string) string {
	escaper := strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "\n.", "\n\\&.")
	var out strings.Builder
	for _, r := range escaper.Replace("\n" + text)[1:] {
		if r > unicode.MaxASCII {
			fmt.Fprintf(&out, `\[u%04X]`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func compress(text string) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text)) // a Buffer does not fail
	_ = w.Close()
	return out.Bytes()
}
