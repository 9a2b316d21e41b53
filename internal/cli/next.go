package cli

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/svcplan/svcplan/internal/cli/view"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/internal/schedule"
	"github.com/svcplan/svcplan/schema"
)

type nextOptions struct {
	count                 int
	after, cron, timezone string
}

func (a *app) nextCommand() *cobra.Command {
	var o nextOptions
	cmd := &cobra.Command{
		Use:   "next [ID]",
		Short: "List the coming due times",
		Long: `List the coming due times of the configuration's services, of one of them, or of
a cron expression.`,
		Example: `  svcplan next backup -n 3
  svcplan next --cron "30 2 * * *" --timezone Europe/Berlin --after 2027-03-27`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.configuredIDs(),
	}
	cmd.RunE = a.runs(func(_ context.Context, args []string) (view.Result, error) {
		const most = 100_000
		switch hasCron := cmd.Flags().Changed("cron"); {
		case o.count < 1 || o.count > most:
			return nil, usage("-n is %d", o.count).Remedy("Give a number from 1 to 100000.")
		case hasCron && len(args) > 0:
			return nil, usage("--cron and a service's id do not go together").Remedy("Give one of them.")
		case hasCron:
			return a.nextOfCron(o)
		case o.timezone != "":
			return nil, usage("--timezone is for --cron").Remedy("A service's zone is the timezone in its schedule.")
		}
		return a.nextOfServices(o, args)
	})
	cmd.Flags().IntVarP(&o.count, "count", "n", 5, "list `N` times")
	cmd.Flags().StringVar(&o.after, "after", "", "start after `TIME`, and not now")
	cmd.Flags().StringVar(&o.cron, "cron", "", "the cron `EXPRESSION`, in place of a configuration")
	cmd.Flags().StringVar(&o.timezone, "timezone", "", "the IANA `ZONE` of --cron")
	return cmd
}

// nextZone returns the zone in which times are read and shown.
func (a *app) nextZone(o nextOptions) (*time.Location, error) {
	if o.timezone != "" {
		return schedule.LoadZone(o.timezone)
	}
	a.warnOfTZ()
	return a.target.Zone()
}

func (a *app) nextOfCron(o nextOptions) (view.Result, error) {
	zone, err := a.nextZone(o)
	if err != nil {
		return nil, err
	}
	trigger := schema.Schedule{Type: schema.ScheduleCron, Cron: o.cron, Timezone: o.timezone}
	return o.list([]schema.Service{{Enabled: true, Schedule: []schema.Schedule{trigger}}}, zone, true)
}

func (a *app) nextOfServices(o nextOptions, args []string) (view.Result, error) {
	p, err := a.review()
	if err != nil {
		return nil, err
	}
	services, err := selectServices(p, args)
	if err != nil {
		return nil, err
	}
	zone, err := a.nextZone(o)
	if err != nil {
		return nil, err
	}
	return o.list(services, zone, p.Settings.Timers)
}

func (o nextOptions) list(services []schema.Service, zone *time.Location, timersOn bool) (view.Result, error) {
	after, err := parseTime(o.after, zone)
	if err != nil {
		return nil, err
	}
	var due []job.Due
	if timersOn {
		if due, err = job.Upcoming(services, after, o.count); err != nil {
			return nil, err
		}
	}
	return view.NextOf(services, due, after), nil
}

var isoLayouts = []string{
	time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly,
}

// parseTime reads the usual ISO forms, in zone unless they have an offset. "" is now.
func parseTime(text string, zone *time.Location) (time.Time, error) {
	if text == "" {
		return time.Now().In(zone), nil
	}
	iso := strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)
	for _, layout := range isoLayouts {
		t, err := time.ParseInLocation(layout, iso, zone)
		plausible := 1970 <= t.Year() && t.Year() < 9000
		if err == nil && plausible {
			return t.In(zone), nil
		}
	}
	return time.Time{}, usage("%q is not a time", text).
		Remedy(`Write 2027-03-27, "2027-03-27 14:30" or 2027-03-27T14:30:00+01:00.`)
}
