package systemd

import (
	"cmp"
	"strings"

	"github.com/svcplan/svcplan/internal/importer/internal/convert"
)

// expand replaces the specifiers in part of a directive's value.
func (s *unitService) expand(d *directive, value string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(value, "%")
		out.WriteString(before)
		if !found || after == "" {
			return out.String() + value[len(before):]
		}
		meaning, known := s.specifier(after[0])
		if !known {
			meaning = "%" + after[:1]
			s.Differs(d.at, "The specifier "+meaning+" in "+d.key+" was left as it is. Write out its value.")
		}
		out.WriteString(meaning)
		value = after[1:]
	}
}

func (s *unitService) specifier(letter byte) (meaning string, known bool) {
	stem := strings.TrimSuffix(s.unit.name, ".service")
	prefix, instance, isTemplate := strings.Cut(stem, "@")
	byScope := func(system, user string) string {
		if s.isSystem {
			return system
		}
		return user
	}
	meanings := map[byte]string{
		'%': "%",
		'n': s.unit.name,
		'N': stem,
		'p': prefix,
		'i': instance,
		'I': unescapeUnitName(instance),
		'f': "/" + unescapeUnitName(cmp.Or(instance, prefix)),
		'H': convert.HostName,
		'l': convert.HostName,
		'T': "/tmp",
		'V': "/var/tmp",
		'h': byScope("/root", convert.HostHome),
		'u': byScope("root", convert.HostUser),
		't': byScope("/run", ""),
		'U': byScope("0", ""),
		'E': byScope("/etc", convert.HostHome+"/.config"),
		'S': byScope("/var/lib", convert.HostHome+"/.local/state"),
		'C': byScope("/var/cache", convert.HostHome+"/.cache"),
		'L': byScope("/var/log", convert.HostHome+"/.local/state/log"),
	}
	meaning = meanings[letter]
	isInstance := letter == 'i' || letter == 'I'
	mayBeEmpty := isInstance && !isTemplate
	return meaning, meaning != "" || mayBeEmpty
}

func unescapeUnitName(name string) string {
	return strings.Join(splitUnitWords(strings.ReplaceAll(name, "-", "/")), " ")
}
