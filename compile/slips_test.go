package compile

import (
	"strings"
	"testing"
)

// TestSlips gives the fields of a service, and a part of the one warning that they draw, or "" for none.
func TestSlips(t *testing.T) {
	const background = "leaves its work in the background"
	for fields, want := range map[string]string{
		`command = "echo /srv/${1}"`:            "Write $${1} to leave it",
		`command = "echo $${1} ${1 + 1} $1"`:    "",
		`command = ["dir", "\\nas\temp"]`:       "Network path with a tab",
		`command = ["dir", "\\\\10.0.0.2\new"]`: "Network path with a tab",
		`command = ["dir", "\\\\nas\\temp"]`:    "",
		`command = "printf 'a\\n\tb \\033\tc'"`: "",

		"command = \"x\"\nenv = { A = \"$HOME/x\" }":                          "Write ${host.home}",
		"command = \"x\"\nenv = { A = \"~/x\" }":                              "~ is not expanded in env",
		"command = \"x\"\nenv = { A = \"/lib:$${HOME}/lib\" }":                "${HOME} is not expanded in env",
		"command = \"x\"\nenv = { A = \"%USERPROFILE%\\\\x\" }":               "%USERPROFILE% is not expanded in env",
		"command = \"x\"\nenv = { A = \"1\", B = \"$A\" }":                    "Write the value out",
		"command = \"x\"\nenv = { A = \"ssh -i ~/key\", B = \"$2a$10$X/y\" }": "",
		"command = \"x\"\nenv = { CMD = \"~/p\", B = \"~\", C = \"$X\" }":     "",

		`command = ["ls", "$HOME"]`:                            "Start the argument with ~/",
		`command = ["ls", "$XDG_DATA_HOME/x"]`:                 "as one string",
		`command = ["bash", "run.sh", "$HOME/x"]`:              "Start the argument with ~/",
		`command = ["app", "--home=~/x"]`:                      "Write ${host.home}",
		`command = ["echo", "a", ">", "out"]`:                  "> is only an argument",
		`command = ["echo", "a", ">>/var/log/out"]`:            "is only an argument",
		`command = ["app", "-v", "|", "logger"]`:               "| is only an argument",
		`command = ["app", "2>&1"]`:                            "is only an argument",
		`command = ["ls", "~/x", "--home=${host.home}/x"]`:     "",
		`command = ["ssh", "db", "dump", ">", "$HOME/x"]`:      "",
		`command = ["bash", "-ec", "$HOME/x > y"]`:             "",
		`command = ["cut", "-d", "|", "-f1", "x"]`:             "",
		`command = ["grep", "-c", ">", "x.fasta"]`:             "",
		`command = ["awk", "$NF", "x"]`:                        "",
		`command = ["find", ".", "-exec", "rm", "{}", ";"]`:    "",
		`command = ["psql", "-c", "set search_path=$USER, x"]`: "",
		`command = ["cmd", "/c", "dir", ">", "%TEMP%\\x"]`:     "",

		`command = "echo “done”"`:                       "curly quotes",
		`command = ["echo", "‘done’"]`:                  "Curly quotes are part",
		`command = "echo '“done”' \"‘so’\" it’s # “x”"`: "",
		`command = ["echo", "She said “done”."]`:        "",

		`command = "serve &"`:                                        background,
		`command = "cd x && nohup serve >log 2>&1 & echo"`:           background,
		`command = "tmux new -d -s x serve"`:                         background,
		`command = "tmux new-session -ds x serve"`:                   background,
		`command = ["screen", "-dmS", "x", "serve"]`:                 background,
		`command = "serve & disown"`:                                 background,
		`command = "setsid -f serve"`:                                background,
		`command = ["echo", "a", ">f"]`:                              "is only an argument",
		`command = ["pip", "install", "x", ">=1.2"]`:                 "",
		`command = ["rsync", "--rsync-path=~/bin/rsync", "a", "b:"]`: "",
		`command = ["sh", "-c", "serve &"]`:                          background,
		`command = "serve &\necho started"`:                          background,
		`command = "a & wait; serve &"`:                              background,
		`command = "trap wait EXIT; serve &"`:                        "",
		`command = ["scp", "-oIdentityFile=~/k", "a", "b:"]`:         "",
		`command = ["git", "-c", "core.hooksPath=~/h", "pull"]`:      "",
		`command = "a & b & wait"`:                                   "",
		`command = "tunnel & work; kill $!"`:                         "",
		`command = "nohup serve 2>&1 && echo 'a &'"`:                 "",
		`command = ["screen", "-DmS", "x", "serve"]`:                 "",
		`command = "tmux new -d x; tmux wait-for x"`:                 "",

		"command = \"x\"\nwhen = host.short_name != \"a.local\"": "It ends before the first dot",
	} {
		warnings := mustLoad(t, hcl("service \"s\" {\n"+fields+"\n}")).Warnings
		switch {
		case want == "" && len(warnings) == 0:
		case want != "" && len(warnings) == 1 && strings.Contains(warnings[0].String(), want):
		default:
			t.Errorf("%s\ndraws %v\nwant %q", fields, warnings, want)
		}
	}
}

func TestShellExpansionsGetTheHint(t *testing.T) {
	for _, text := range []string{
		"${f%.txt}", "${f%%.*}", "${#a}", "${f##*/}", "${@}", "${a[@]}", "${1:-x}", "${f//a/b}", "${f^^}", "${f:0:2}",
	} {
		for _, command := range []string{`"echo ` + text + `"`, "<<-EOT\n  echo " + text + "\nEOT"} {
			_, err := Load(hcl("service \"s\" {\ncommand = " + command + "\n}"))
			if err == nil || !strings.HasSuffix(err.Error(), "Write $"+text+" to leave it to the shell.") {
				t.Errorf("%s: %v", command, err)
			}
		}
	}
	mustLoad(t, hcl(`service "s" { command = [for n in [4] : "${n%3}${n/2}${n > 1 ? n:0}"] }`))
}

func TestShortNameEndsAtTheFirstDot(t *testing.T) {
	for name, want := range map[string]string{"laptop.local": "laptop", "db1.example.com": "db1", "vm": "vm"} {
		in := hcl(`service "s" { command = host.short_name }`)
		in.Host.Name = name
		if got := mustLoad(t, in).Services[0].Execution.Command.Script; got != want {
			t.Errorf("that of %s is %s", name, got)
		}
	}
}
