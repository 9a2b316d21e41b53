package process

import "testing"

func TestMemoryKillsAreReadFromEitherVersionOfCgroups(t *testing.T) {
	for events, want := range map[string]int{
		"low 0\nhigh 0\nmax 41\noom 5\noom_kill 3\noom_group_kill 0": 3,
		"oom_kill_disable 1\nunder_oom 0\noom_kill 2":                2,
		"": 0,
	} {
		if got := parseMemoryKills(events); got != want {
			t.Errorf("%q counts %d kills, want %d", events, got, want)
		}
	}
}
