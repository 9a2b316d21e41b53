package secret

import (
	"slices"
	"testing"
)

func TestMaskURL(t *testing.T) {
	for address, want := range map[string]string{
		"https://hooks.test/a/T0KEN?x=1": "https://hooks.test/********",
		"https://me:pw@hooks.test:8443":  "https://hooks.test:8443/********",
		"HTTP://hooks.test?T0KEN":        "HTTP://hooks.test/********",
		"https://hooks.test/":            "https://hooks.test/",
		"smtp://me:12/34@mail.test":      "smtp://********",
		"smtp://me:p#w@mail.test":        "smtp://********",
		"pushbullet://T0KEN":             "pushbullet://********",
		"unknown://T0KEN/x":              "unknown://********",
		"hooks.test/T0KEN":               "********",
		"$HOOK/usual":                    "$HOOK/usual",
		"":                               "",
	} {
		if got := MaskURL(address); got != want {
			t.Errorf("%s: got %s, want %s", address, got, want)
		}
	}
}

func TestBlankURLs(t *testing.T) {
	for line, want := range map[string]string{
		`notify { url = "ntfy://n.test/é b", on = 1 }`: `notify { url = "ntfy://n.test/***", on = 1 }`,
		`"ping_url": "h.test/x",`:                      `"ping_url": "********",`,
		`default = "smtp://a:b@c" # https://d.test`:    `default = "smtp://*****" # https://d.test`,
		`url = "$HOOK"`:                                `url = "$HOOK"`,
	} {
		if got := BlankURLs(line); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestURLTokens(t *testing.T) {
	tokens := URLTokens("https://me:pass%20word@hooks.test/services/T01234/topic?key=Abc9")
	for token, want := range map[string]bool{
		"pass word": true, "T01234": true, "topic": true, "Abc9": true, "services": false, "hooks.test": false,
	} {
		if slices.Contains(tokens, token) != want {
			t.Errorf("%s in %q: want %v", token, tokens, want)
		}
	}
}
