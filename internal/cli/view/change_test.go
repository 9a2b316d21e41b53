package view

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/internal/change/plan"
)

func TestValuesBreakBetweenWords(t *testing.T) {
	words := rapid.SliceOfN(rapid.StringMatching("[a-z`]{1,30}|[日本]{1,15}"), 1, 30)
	rapid.Check(t, func(t *rapid.T) {
		before, after := words.Draw(t, "before"), words.Draw(t, "after")
		name, width := rapid.StringMatching("N{1,30}").Draw(t, "name"), rapid.IntRange(44, 100).Draw(t, "width")
		field := plan.Field{Name: name, Before: strings.Join(before, " "), After: strings.Join(after, " ")}
		c := Change{Action: plan.Update, Fields: []Field{{Field: field}}, whole: true}
		got := written(width, func(p *Page) { c.fieldLines(margin{Page: p, indent: "      "}) })
		for line := range strings.SplitSeq(got, "\n") {
			if columns(line) > width {
				t.Fatalf("a terminal would break %q", line)
			}
		}
		want := slices.Concat([]string{name}, before, []string{"->"}, after)
		if !slices.Equal(strings.Fields(got), want) {
			t.Fatalf("words were lost or split:\n%s", got)
		}
	})
}

func TestFieldsOnANarrowTerminal(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	day := func(n int) time.Time { return time.Date(2027, time.March, n, 4, 30, 0, 0, berlin) }
	const rsync = `["rsync", "--archive", "--verbose", %"/srv/data/", "offsite.example.com:/srv/data/"]`
	c := Change{Action: plan.Update, Next: []time.Time{day(27), day(28), day(29)}, Fields: []Field{
		{Field: plan.Field{Name: "schedule", Before: "daily at 03:00", After: "daily at 04:30"}},
		{Field: plan.Field{
			Name:   "command",
			Before: strings.Replace(rsync, "%", `"--delete", `, 1),
			After:  strings.Replace(rsync, "%", "", 1),
		}},
		newField(plan.Field{Name: "env.A", Texts: plan.Texts{After: strings.Repeat("a word ", 9) + "more\nend"}}, true),
	}}
	const want = `schedule  daily at 03:00 -> daily at 04:30
next      Sat 2027-03-27 04:30 CET, Sun 2027-03-28 04:30,
          Mon 2027-03-29 04:30 CEST
command   … "--verbose", "--delete", "/srv/data/", …
       -> … "--verbose", "/srv/data/", …
env.A
  + a word a word a word a word a word a word a word a
        word a word more
  + end
`
	if diff := cmp.Diff(want, written(60, func(p *Page) { c.fieldLines(margin{Page: p}) })); diff != "" {
		t.Error(diff)
	}
}
