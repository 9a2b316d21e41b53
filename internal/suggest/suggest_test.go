package suggest

import "testing"

func TestClosest(t *testing.T) {
	names := []string{"command", "depends_on", "env", "description", "web"}
	for given, want := range map[string]string{
		"comand": "command", "DependsOn": "depends_on", "desc": "description", "wbe": "web", "db": "", "timeout": "", "": "",
	} {
		if got := Closest(given, names); got != want {
			t.Errorf("%q: got %q, want %q", given, got, want)
		}
	}
}
