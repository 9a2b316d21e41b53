package lang

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/problem"
	"github.com/svcplan/svcplan/internal/schedule"
)

func (n normalizer) readDuration(v *Value) error {
	if v.Kind == Number {
		setNumber(v)
	}
	text := v.Text
	d, err := schedule.ParseDuration(text)
	v.Kind, v.Text = Number, strconv.FormatFloat(float64(d.Milliseconds())/1000, 'f', -1, 64)
	if err == nil && schedule.MayMeanMonths(text) {
		months := `No unit is a month: write days, as in "30d".`
		if v.Key == "interval" {
			months = `No unit is a month: for once a month, write cron = "@monthly".`
		}
		n.doc.Report(Warning, v.Place, "The M in "+quote(text)+" is minutes, not months",
			fmt.Sprintf("If minutes are meant, write %q. %s", schedule.FormatDuration(d), months))
	}
	if v.Key == "interval" {
		return withMeantTrigger(err, text)
	}
	return err
}

func readMoment(v *Value) error {
	text := v.Text
	moment, err := schedule.ParseMoment(text)
	v.Kind, v.Text = String, moment.String()
	if v.Key == "at" {
		return withMeantTrigger(err, text)
	}
	return err
}

// withMeantTrigger adds to the remedy of a trigger's error the other trigger that its text would fit.
func withMeantTrigger(err error, text string) error {
	p, failed := errors.AsType[*problem.Error](err)
	if !failed {
		return err
	}
	if meant, ok := schedule.Suggest(text); ok {
		return p.Remedy(p.Suggestion + " Or did you mean " + meant.String() + "?")
	}
	return err
}

// adviseOnSchedule says what to write in place of a schedule that is only a value.
func adviseOnSchedule(text string, isHCL bool) string {
	verb := "Write"
	meant, ok := schedule.Suggest(text)
	if !ok {
		verb, meant = "It holds a trigger, as in", schedule.Suggestion{Field: "cron", Value: "30 2 * * mon-fri"}
	}
	switch isDaemon := strings.EqualFold(text, "continuous") || strings.EqualFold(text, "always"); {
	case isDaemon && isHCL:
		return "Write schedule { continuous = true }."
	case isDaemon:
		return `Write "schedule": {"continuous": true}.`
	case isHCL:
		return fmt.Sprintf("%s schedule { %s }.", verb, meant)
	}
	return fmt.Sprintf(`%s "schedule": {%q: %q}.`, verb, meant.Field, meant.Value)
}
