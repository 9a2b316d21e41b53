package lang

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/internal/schematree"
)

// readFormat reads a scalar whose shape has an x-format.
func (n normalizer) readFormat(v *Value, sh *schematree.Shape) {
	var err error
	text := strings.TrimSpace(v.Text)
	switch sh.Format {
	case "text":
		v.Kind = String
	case "command":
		v.Kind = String
		if text == "" {
			v.Text = ""
		}
	case "path", "job-path", "glob":
		err = readPath(v)
	case "duration":
		err = n.readDuration(v)
	case "moment":
		err = readMoment(v)
	case "size":
		err = readSize(v)
	case "percent":
		v.Text = strings.TrimSuffix(text, "%")
		setNumber(v)
		if v.Kind != Number {
			err = invalid("%q is not a percentage", text).Remedy("Write 50 for half of one core, or 200 for two.")
		} else {
			n.roundPercent(v)
		}
	case "umask":
		mask, parseErr := strconv.ParseUint(strings.TrimPrefix(text, "0o"), 8, 9)
		v.Kind, v.Text = String, fmt.Sprintf("%03o", mask)
		if parseErr != nil {
			err = invalid("%q is not a umask", text).Remedy(`Write three octal digits, such as "027".`)
		}
	case "signal":
		v.Kind, v.Text = String, "SIG"+strings.TrimPrefix(strings.ToUpper(text), "SIG")
	case "version":
		v.Kind, v.Text = String, text
		if text != "1.0" && text != "1.1" {
			err = invalid("version %q is not supported", text).
				Remedy(`"1.0" and "1.1" mark files of the Chief Wiggum scheduler. Leave version out of any other.`)
		}
	case "os", "arch":
		v.Kind, v.Text = String, matchEnum(text, sh.Enum)
		if !slices.Contains(sh.Enum, v.Text) {
			err = invalid("%q is not a value of %s", text, sh.Format).Remedy(adviseOnFact(sh.Format, text))
		}
	case "timezone":
		v.Kind, v.Text = String, matchEnum(text, []string{"UTC"})
		_, err = schedule.LoadZone(v.Text)
	case "cron":
		v.Kind, v.Text = String, matchEnum(strings.Join(strings.Fields(text), " "), []string{schedule.Reboot})
		if v.Text != schedule.Reboot {
			_, err = schedule.ParseCron(v.Text, time.UTC)
		}
	}
	if p, ok := errors.AsType[*problem.Error](err); ok {
		n.reject(v, sentence(clip(p.Error(), 200)), clip(p.Suggestion, 400))
	}
}

// roundPercent makes a whole number of a share, but never zero, which would be no limit.
func (n normalizer) roundPercent(v *Value) {
	share, _ := strconv.ParseFloat(v.Text, 64)
	if whole := max(math.Round(share), 1); share > 0 && whole != share {
		rounded := strconv.FormatFloat(whole, 'f', -1, 64)
		n.doc.Report(Warning, v.Place, clip(v.Text, 30)+"% is rounded to "+rounded+"%", "Limits are whole percentages.")
		v.Text = rounded
	}
}

func invalid(format string, args ...any) *problem.Error {
	return problem.New(problem.ConfigInvalid, format, args...)
}

func readSize(v *Value) error {
	const units, smallest, largest = "KMGT", 1 << 20, 1 << 53
	if v.Kind == Number {
		setNumber(v)
	}
	text := strings.ToUpper(strings.TrimSpace(v.Text))
	number := strings.TrimRight(text, units+"IB ")
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.TrimSpace(text[len(number):]), "B"), "I")
	n, err := strconv.ParseFloat(number, 64)
	if unit != "" {
		n *= math.Pow(1024, float64(1+strings.Index(units, unit)))
	}
	knownUnit := len(unit) <= 1 && strings.Contains(units, unit)
	wellFormed := err == nil && knownUnit
	withinRange := n >= 0 && n <= largest
	switch {
	case !wellFormed || !withinRange:
		return invalid("%q is not a size", v.Text).Remedy(`Write bytes, or a number with K, M, G or T, such as "512M".`)
	case n > 0 && n < smallest:
		return invalid("no program runs in %.0f bytes", n).Remedy(`Add the unit, as in "512M".`)
	}
	v.Kind, v.Text = Number, strconv.FormatInt(int64(n), 10)
	return nil
}

func readPath(v *Value) error {
	v.Kind = String
	if strings.HasPrefix(v.Text, " ") { // a name can end in a space, but padding is on both sides
		v.Text = strings.TrimSpace(v.Text)
	}
	first, _, _ := strings.Cut(strings.ReplaceAll(v.Text, `\`, "/"), "/")
	isWindowsVariable := len(first) > 2 && first[0] == '%' && strings.HasSuffix(first, "%")
	isVariable := strings.HasPrefix(first, "$") || isWindowsVariable
	isOtherHome := strings.HasPrefix(first, "~") && first != "~"
	if isVariable || isOtherHome {
		return invalid("%q is not expanded in a path", first).
			Remedy(`Start with ~/ for the home folder, or write the path out. ` +
				`For a folder of that very name, start with "./".`)
	}
	return nil
}
