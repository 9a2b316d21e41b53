package compile

import (
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/svcplan/svcplan/lang"
)

// checkSlips warns of text that was written for a shell, and will not meet one.
func (d *draft) checkSlips() {
	for _, variable := range d.value.Get("env").All() {
		d.checkEnvValue(variable)
	}
	work := []*lang.Value{d.value.Get("execution", "command")}
	for _, stage := range d.value.Get("stages").All() {
		work = append(work, stage.Get("command"))
	}
	helpers := []*lang.Value{d.value.Get("condition", "command"), d.value.Get("health", "command")}
	for _, notify := range d.value.Get("notify").All() {
		helpers = append(helpers, notify.Get("command"))
	}
	for _, secret := range d.value.Get("secrets").All() {
		helpers = append(helpers, secret.Get("from_command"))
	}
	for i, command := range slices.Concat(work, helpers) {
		isLastWork := i == len(work)-1 // what an earlier stage leaves running may serve a later one
		switch {
		case command == nil:
		case command.Kind == lang.List:
			d.checkArguments(command, isLastWork)
		default:
			d.checkScript(command, completeShell(d.service.Shell, d.os())[0], isLastWork)
		}
	}
}

// checkEnvValue passes over a value with a space, which is likely a command line that some shell will expand.
func (d *draft) checkEnvValue(variable *lang.Value) {
	isCommand := strings.HasSuffix(variable.Key, "COMMAND") || strings.HasSuffix(variable.Key, "CMD")
	if isCommand || strings.Contains(variable.Text, " ") || variable.Key == "PATH" && refersToPath(variable.Text) {
		return
	}
	startsPart := func(r rune) bool { return strings.ContainsRune(":;=", r) }
	for part := range strings.FieldsFuncSeq(variable.Text, startsPart) {
		if word := d.unexpanded(part); word != "" {
			d.warn(variable, word+" is not expanded in env", d.spellingOf(word, variable, "Write the value out."))
			return
		}
	}
}

// unexpanded returns the ~ or the variable that text starts with, if it surely is one.
func (d *draft) unexpanded(text string) string {
	word := text[:strings.IndexAny(text+"/", `/\`)]
	name := strings.Trim(word, "${}%")
	isVariable := strings.HasPrefix(word, "$") || strings.HasPrefix(word, "%") && strings.HasSuffix(word, "%")
	isName := name != "" && unicode.IsUpper(rune(name[0])) && strings.Trim(name, nameCharacters) == ""
	isKnown := isHome(word) || name == "USER" || d.value.Get("env", name) != nil || d.value.Get("secrets", name) != nil
	startsPath := word != text
	if word == "~" && startsPath || isVariable && isName && (isKnown || startsPath) {
		return word
	}
	return ""
}

const nameCharacters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

func isHome(word string) bool {
	return slices.Contains([]string{"~", "$HOME", "${HOME}", "%USERPROFILE%"}, word)
}

// spellingOf says what to write for the home folder, which only HCL can name, and only that of who applies.
func (d *draft) spellingOf(word string, at *lang.Value, otherwise string) string {
	isJSON := strings.EqualFold(path.Ext(fileOf(at)), ".json")
	if isHome(word) && d.service.User == "" && !isJSON {
		return "Write ${host.home} for the home folder."
	}
	return otherwise
}

func (d *draft) checkArguments(command *lang.Value, isLastWork bool) {
	argv := mappedTo(command.Members, (*lang.Value).String)
	if isLastWork && detaches(argv) {
		d.warnOfBackground(command)
	}
	const asString = "For a shell to read it, write the command as one string."
	for i, arg := range command.Members {
		if reachesShell(argv[:i]) {
			if i == 2 && strings.HasSuffix(programName(argv[0]), "sh") && argv[1] == "-c" {
				d.checkScript(arg, argv[0], isLastWork)
			}
			return
		}
		option, value, _ := strings.Cut(arg.Text, "=")
		switch word := d.unexpanded(arg.Text); {
		case isOperator(argv, i):
			d.warn(arg, arg.Text+" is only an argument in a list command", asString)
		case isHome(word) && word != "~":
			d.warn(arg, word+" is not expanded in a list command", "Start the argument with ~/ for the home folder.")
		case word != "" && word != "~":
			d.warn(arg, word+" is not expanded in a list command", asString)
		case !expandsItself(option, argv[:i]) && d.unexpanded(value) != "":
			word = d.unexpanded(value)
			spelling := d.spellingOf(word, arg, "Write the value out. "+asString)
			d.warn(arg, word+" is not expanded inside an argument", spelling)
		case isInCurlyQuotes(arg.Text):
			d.warn(arg, "Curly quotes are part of the argument", "An item of a list needs no quotes of its own.")
		}
	}
}

// expandsItself reports whether an option's value is for another machine, or is a setting of ssh or git.
func expandsItself(option string, before []string) bool {
	previous := strings.Join(before[max(0, len(before)-1):], "")
	isSetting := strings.HasPrefix(option, "-o") || previous == "-o" || previous == "-c"
	isRemote := strings.HasSuffix(option, "rsync-path") || strings.Contains(option, "remote")
	return isSetting || isRemote || strings.Contains(option, " ")
}

// programName returns "cmd" for C:\Windows\CMD.EXE.
func programName(program string) string {
	return strings.TrimSuffix(strings.ToLower(path.Base(strings.ReplaceAll(program, `\`, "/"))), ".exe")
}

// reachesShell reports whether the arguments that follow these may yet be read as code.
func reachesShell(before []string) bool {
	const interpreters = "ssh autossh su runuser watch parallel tmux screen cmd powershell pwsh wsl " +
		"expr test [ envsubst"
	takesScript := func(flag string) bool { return flag != "" && isScriptFlag(flag) }
	for i, arg := range before {
		if slices.Contains(strings.Fields(interpreters), programName(arg)) && (i == 0 || arg != "test") {
			return true
		}
		isShell := strings.HasSuffix(programName(arg), "sh")
		if isShell && slices.ContainsFunc(before[i+1:], takesScript) {
			return true
		}
	}
	return false
}

// isOperator reports whether an argument is a shell's operator, and no pattern or separator.
func isOperator(argv []string, i int) bool {
	if i == 0 {
		return false
	}
	arg, previous := argv[i], argv[i-1]
	isPattern := i <= 2 && slices.Contains([]string{"grep", "egrep", "rg", "tr"}, programName(argv[0]))
	isSeparator := slices.Contains([]string{"-d", "-F", "-t", "-s", "-e"}, previous) && arg == "|" ||
		strings.HasPrefix(previous, "--") && (strings.Contains(previous, "sep") || strings.Contains(previous, "delim"))
	target := strings.TrimLeft(arg, "12&>")
	redirects := strings.HasSuffix(strings.TrimSuffix(arg, target), ">")
	switch {
	case isPattern || isSeparator:
		return false
	case arg == "2>&1", arg == "&" && i == len(argv)-1:
		return true
	case redirects && isFileName(target):
		return true
	}
	return i < len(argv)-1 && slices.Contains([]string{">", ">>", "2>", "&>", "<", "|", "&&", "||"}, arg)
}

// isFileName tells the file of >out.log from the text of >=1.2 or >5.
func isFileName(text string) bool {
	startsName := func(r rune) bool { return unicode.IsLetter(r) || strings.ContainsRune("/~.", r) }
	return strings.IndexFunc(text, startsName) == 0 && !strings.Contains(text, " ")
}

func isInCurlyQuotes(text string) bool {
	inner := strings.TrimLeft(text, "“„‘")
	return inner != text && strings.TrimRight(inner, "”“’") != inner
}
