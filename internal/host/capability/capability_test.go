package capability

import "testing"

func TestMerge(t *testing.T) {
	const chown, kill, bpf = Set(1 << 0), Set(1 << 5), Set(1 << 39)
	for _, c := range []struct {
		lines []string
		want  Set
	}{
		{nil, All},
		{[]string{""}, 0},
		{[]string{"CAP_KILL", "~"}, All},
		{[]string{"cap_kill 39", "CAP_CHOWN CAP_NOTHING"}, chown | kill | bpf},
		{[]string{"CAP_KILL CAP_BPF", "~CAP_KILL"}, bpf},
		{[]string{"~CAP_KILL", "~CAP_BPF"}, All &^ kill &^ bpf},
		{[]string{"CAP_KILL", "", "CAP_CHOWN"}, chown},
	} {
		if got := Merge(All, c.lines); got != c.want {
			t.Errorf("%q gives %x, want %x", c.lines, got, c.want)
		}
	}
}
