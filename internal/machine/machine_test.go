package machine

import "testing"

func TestFoldersOfEachSystem(t *testing.T) {
	t.Setenv("SVCPLAN_STATE_DIR", "")
	for _, want := range []struct{ backend, scope, state, runner string }{
		{"systemd", "user", "/home/ada/.local/state/svcplan", "/home/ada/.local/state/svcplan/bin/svcplan"},
		{"systemd", "system", "/var/lib/svcplan", "/usr/local/libexec/svcplan/svcplan"},
		{
			"launchd", "user",
			"/Users/ada/Library/Application Support/svcplan",
			"/Users/ada/Library/Application Support/svcplan/bin/svcplan",
		},
		{"launchd", "system", "/Library/Application Support/svcplan", "/usr/local/libexec/svcplan/svcplan"},
		{
			"schtasks", "user",
			`C:\Users\ada\AppData\Local\svcplan`,
			`C:\Users\ada\AppData\Local\svcplan\bin\svcplan.exe`,
		},
		{"schtasks", "system", `C:\ProgramData\svcplan`, `C:\ProgramData\svcplan\bin\svcplan.exe`},
	} {
		facts := map[string]string{"user": "ada"}
		m, err := Options{Backend: want.backend, Scope: want.scope, Facts: facts, Elsewhere: true}.Resolve("")
		if err != nil {
			t.Fatal(err)
		}
		if m.Config.StateDir != want.state || m.Runner != want.runner {
			t.Errorf("%s, %s scope: state in %s, runner %s", want.backend, want.scope, m.Config.StateDir, m.Runner)
		}
	}
}

func TestScopeComesFromFlagThenEnvironmentThenSettings(t *testing.T) {
	for _, c := range []struct{ flag, env, settings, want string }{
		{"user", "system", "system", "user"},
		{"", "system", "user", "system"},
		{"", "", "user", "user"},
	} {
		t.Setenv("SVCPLAN_SCOPE", c.env)
		if got, err := (Options{Scope: c.flag}).scope(c.settings); err != nil || string(got) != c.want {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}
