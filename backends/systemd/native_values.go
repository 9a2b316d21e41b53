package systemd

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/svcplan/svcplan/internal/host/capability"
	"github.com/svcplan/svcplan/internal/host/unitvalue"
)

// valueKind is what a directive takes. Where versions of systemd differ, it accepts what any of them does.
type valueKind struct {
	// wanted completes "it takes".
	wanted  string
	accepts func(value string) bool
}

func (k valueKind) or(other valueKind) valueKind {
	either := func(value string) bool { return k.accepts(value) || other.accepts(value) }
	return valueKind{k.wanted + ", or " + other.wanted, either}
}

const (
	decimal  = `\+?(\d+(\.\d+)?|\.\d+)`
	timeUnit = `(usec|us|µs|μs|msec|ms|seconds?|sec|s|minutes?|min|m|hours?|hr|h|days?|d|weeks?|w|months?|M|years?|y)`
	whole    = `\+?([1-9]\d*|0[0-7]*|0[xX][[:xdigit:]]+|0[oO][0-7]+|0[bB][01]+)`
	bytesIn  = `(\+?\d+(\.\d*)?\s*[KMGTPEB]?\s*)+`
)

var (
	anyText  = valueKind{"any text", func(string) bool { return true }}
	infinity = oneOf("infinity")
	boolean  = matching("true or false", `(?i)1|yes|y|true|t|on|0|no|n|false|f|off`)
	timeSpan = matching(`a time span such as "5min 20s"`, `infinity|(`+decimal+`\s*`+timeUnit+`?\s*)+`)
	size     = matching(`a size such as "512M"`, bytesIn)
	count    = matching("a whole number", whole)
	fileMode = matching(`an octal mode such as "0750"`, `0*[0-7]{1,4}`)

	percentage = matching(`a percentage such as "50%"`, decimal+`[%‰‱]`)
	indexList  = matching(`numbers and ranges such as "0-3 6"`, `[\s,]*(["']?`+whole+`(-`+whole+`)?["']?([\s,]+|$))+`)
	deviceRate = matching(`a device and a rate such as "/dev/sda 5M"`, `\S.*\s(infinity|`+bytesIn+`)`)
	signalName = matching("a signal such as SIGTERM", `(SIG)?(HUP|INT|QUIT|ILL|TRAP|ABRT|BUS|FPE|KILL|USR[12]|`+
		`SEGV|PIPE|ALRM|TERM|STKFLT|CHLD|CONT|STOP|TSTP|TTIN|TTOU|URG|XCPU|XFSZ|VTALRM|PROF|WINCH|IO|PWR|SYS|`+
		`RTMIN(\+\d+)?|RTMAX(-\d+)?)`).or(between(1, 64))

	absolutePath  = matching("an absolute path", `/.*`)
	absolutePaths = listOf(matching("absolute paths", `-?\+?/.*`))
	relativePaths = listOf(matching("relative paths", `[^/].*`))
	unitList      = listOf(matching(`units with their suffix, such as "network.target"`,
		`.+\.(service|socket|target|device|mount|automount|swap|timer|path|slice|scope)`))

	secureBits      = listOf(oneOf(strings.Join(capability.SecureBitNames, " ")))
	capabilities    = invertible(listOf(valueKind{"capabilities such as CAP_NET_RAW", isCapability}))
	addressFamilies = invertible(listOf(matching("address families such as AF_UNIX", `none|(?i:AF_\w+)`)))
	systemCalls     = invertible(listOf(matching("system calls, and groups that `systemd-analyze syscall-filter` lists",
		`([a-z_][a-z_0-9]*|@(default|aio|basic-io|chown|clock|cpu-emulation|debug|file-system|io-event|ipc|`+
			`keyring|memlock|module|mount|network-io|obsolete|pkey|privileged|process|raw-io|reboot|resources|`+
			`sandbox|setuid|signal|swap|sync|system-service|timer|known))(:\w+)?`)))
)

// matching compiles its pattern on first use, since most commands check no directive.
func matching(wanted, pattern string) valueKind {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:` + pattern + `)$`) })
	return valueKind{wanted, func(value string) bool { return compiled().MatchString(value) }}
}

func oneOf(choices string) valueKind {
	list := strings.Fields(choices)
	wanted := strings.Join(list, ", ")
	if len(list) > 1 {
		wanted = "one of " + wanted
	}
	return valueKind{wanted, func(value string) bool { return slices.Contains(list, value) }}
}

func booleanOr(choices string) valueKind { return boolean.or(oneOf(choices)) }

func between(low, high int64) valueKind {
	return valueKind{fmt.Sprintf("a number from %d to %d", low, high), func(value string) bool {
		n, err := strconv.ParseInt(value, 0, 64)
		return err == nil && low <= n && n <= high
	}}
}

func listOf(item valueKind) valueKind {
	return valueKind{item.wanted, func(value string) bool {
		return !slices.ContainsFunc(unitvalue.Split(value), func(one string) bool { return !item.accepts(one) })
	}}
}

// invertible lets a list begin with ~, for "all but these".
func invertible(list valueKind) valueKind {
	return valueKind{list.wanted, func(value string) bool { return list.accepts(strings.TrimPrefix(value, "~")) }}
}

// negatable lets a condition begin with | and !.
func negatable(test valueKind) valueKind {
	return valueKind{test.wanted, func(value string) bool { return test.accepts(strings.TrimLeft(value, "|! \t")) }}
}

func aboveZero(amount valueKind) valueKind {
	accepts := func(value string) bool { return value != "0" && amount.accepts(value) }
	return valueKind{amount.wanted + ", but not 0", accepts}
}

// softAndHard is a resource limit, or two of them with a colon between.
func softAndHard(limit valueKind) valueKind {
	return valueKind{limit.wanted + ", infinity, or SOFT:HARD", func(value string) bool {
		one := limit.or(infinity)
		soft, hard, isPair := strings.Cut(value, ":")
		return one.accepts(soft) && (!isPair || one.accepts(hard))
	}}
}

func isCapability(name string) bool {
	_, ok := capability.Parse(name)
	return ok
}

func isFalse(value string) bool { return boolean.accepts(value) && !unitvalue.IsTrue(value) }

// hasSpecifier reports whether systemd replaces a part of value, as it does %h.
func hasSpecifier(value string) bool {
	for _, after := range strings.Split(strings.ReplaceAll(value, "%%", ""), "%")[1:] {
		if after != "" && isBare(after[:1]) {
			return true
		}
	}
	return false
}

// directives is one section of a job's native settings.
type directives map[string][]string

func (d directives) last(name string) string { return unitvalue.Last(d[name]) }

func (d directives) lines(name string) []string { return unitvalue.Lines(d[name]) }

func (d directives) items(names ...string) (items []string) {
	for _, name := range names {
		items = append(items, unitvalue.Items(d[name])...)
	}
	return items
}

// isOn reports whether a directive is set to anything but false.
func (d directives) isOn(name string) bool { return d.last(name) != "" && !isFalse(d.last(name)) }
