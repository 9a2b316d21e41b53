package check

import (
	"strings"
	"testing"
	"time"

	"github.com/svcplan/svcplan/internal/control/status"
	"github.com/svcplan/svcplan/internal/run/store"
	"github.com/svcplan/svcplan/schema"
)

var now = time.Date(2027, 3, 1, 9, 0, 0, 0, time.UTC)

func with(reasons ...status.Reason) (s subject) {
	for _, reason := range reasons {
		s.troubles = append(s.troubles, status.Trouble{Reason: reason, Symptom: reason == status.Overdue})
	}
	return s
}

func (s subject) but(edit func(*subject)) subject {
	edit(&s)
	return s
}

func failing(s *subject) { s.failing, s.alerted = true, true }

func alerted(s *subject)  { s.alerted = true }
func retired(s *subject)  { s.retired = true }
func eclipsed(s *subject) { s.eclipsed = true }

func nextIn(d time.Duration) func(*subject) { return func(s *subject) { s.next = now.Add(d) } }

// spell is a time for which a service stays as it is. It is ten minutes unless said.
type spell struct {
	subject
	lasts time.Duration
}

func TestOneTroubleIsOneAlert(t *testing.T) {
	well := subject{}
	for _, c := range []struct {
		name   string
		spells []spell
		want   string
	}{
		{"it comes and goes twice", spells(with(status.Drifted), with(status.Drifted), well, with(status.Drifted)),
			"failure:drift recovery:drift failure:drift"},
		{"a blink", []spell{{with(status.Drifted), time.Second}, {subject: well}}, ""},
		{"a blink of health", []spell{{subject: with(status.Down)}, {well, time.Second}, {subject: with(status.Down)}},
			"failure:down"},
		{"overdue after a sleep", []spell{{with(status.Overdue), 90 * time.Second}, {subject: well}}, ""},
		{"overdue, and then explained", spells(with(status.Overdue), with(status.CannotStart, status.Overdue)),
			"failure:overdue"},
		{"old drift hides nothing", spells(with(status.Drifted), with(status.NoSuccess, status.Drifted)),
			"failure:drift failure:no_success"},
		{"the runner has told", spells(with(status.Failing, status.NoSuccess).but(failing), with(status.Held)), ""},
		{"a failing job drifts", spells(with(status.Failing, status.Drifted).but(failing)), "failure:drift"},
		{"a forgotten pause", spells(with(status.Held, status.NoSuccess)), "failure:no_success"},
		{"cut short, with a run in an hour", spells(with(status.CutShort).but(nextIn(time.Hour))), ""},
		{"cut short, with none till later", spells(with(status.CutShort).but(nextIn(61 * time.Minute))),
			"failure:cut_short"},
		{"no recovery while it fails", spells(with(status.Missed), with(status.Failing).but(failing), well),
			"failure:missed recovery:missed"},
		{"the runner owes the recovery", spells(with(status.Missed), well.but(alerted), well),
			"failure:missed"},
		{"to be stopped is no recovery", spells(with(status.Down), well.but(retired), well),
			"failure:down"},
		{"the project's trouble comes first", spells(with(status.Overdue).but(eclipsed)), ""},
	} {
		if got := alertsOf(c.spells); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func spells(subjects ...subject) (list []spell) {
	for _, s := range subjects {
		list = append(list, spell{subject: s})
	}
	return list
}

// alertsOf looks once a second.
func alertsOf(spells []spell) string {
	j := newJudge(store.Findings{Interval: schema.Duration(time.Hour)})
	var sent []string
	var elapsed time.Duration
	for _, s := range spells {
		if s.lasts == 0 {
			s.lasts = 10 * time.Minute
		}
		for end := elapsed + s.lasts; elapsed < end; elapsed += time.Second {
			subjects := map[string]subject{wholeProject: {}, "job": s.subject}
			alerts, _ := j.look(subjects, func(string) bool { return true }, now, elapsed)
			for _, a := range alerts {
				sent = append(sent, string(a.event)+":"+string(a.trouble.Reason))
			}
		}
	}
	return strings.Join(sent, " ")
}
