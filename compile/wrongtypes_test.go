package compile

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/svcplan/svcplan/internal/testutil/sample"
)

// Each value in turn is replaced by one of every type. The result compiles, or
// is refused at a place and with a remedy.
func TestAnyValueOfAnyTypeIsHandled(t *testing.T) {
	var document any
	if err := json.Unmarshal([]byte(`{
		"project": "p", "settings": {"handlers": ["h"], "timers": true},
		"defaults": {"env": {"A": "b"}, "notify": {"on": ["failure"]}},
		"groups": {"g": {"enabled": true}}, "lanes": {"l": {"max_concurrent": 1}}, "agents": {"a": {"command": "x"}},
		"pipelines": {"p": {"stages": [{"name": "s", "command": ["x"]}]}},
		"timers": [{"id": "t", "target": "one", "interval": 5, "jitter": 1, "schedule": [{"trigger": "e"}]}],
		"services": [
			{"id": "one", "groups": ["g"], "execution": {"pipeline": "p", "working_dir": "d"},
			 "profiles": {"f": {"stages": ["s"]}},
			 "schedule": {"calendar": {"hour": [1]}}, "secrets": {"K": {"from_env": "K"}}, "notify": [{"url": "$K"}],
			 "concurrency": {"lane": "l"}, "restart_policy": {"backoff": {"max": 9}}, "launchd": {"keys": {"K": [1]}}},
			{"id": "two", "command": "x", "shell": ["sh"], "after": ["one"], "health": {"path": "f"},
			 "schedule": [{"continuous": true}]},
			{"id": "three", "execution": {"agent": "a"}, "systemd": {"unit": {"K": "v"}}}
		]}`), &document); err != nil {
		t.Fatal(err)
	}

	everyType := []string{`null`, `""`, `-1`, `false`, `[]`, `[{}]`, `{}`}
	var vary func(path string, value any, set func(any))
	vary = func(path string, value any, set func(any)) {
		for _, wrong := range sample.Of(path, everyType, 4) {
			set(json.RawMessage(wrong))
			p, err := Load(inputOf(map[string]string{"a.json": toJSON(t, document)}))
			if err == nil {
				_, err = p.Jobs(userMachine)
			}
			for line := range strings.Lines(fmt.Sprint(err)) {
				if err != nil && (!strings.HasPrefix(line, "/config/a.json:1:") ||
					!strings.Contains(line, ". ") || strings.Contains(line, "json: ")) {
					t.Errorf("%s = %s: %s", path, wrong, line)
				}
			}
		}
		set(value)
		switch parent := value.(type) {
		case map[string]any:
			for key, member := range parent {
				vary(path+"."+key, member, func(v any) { parent[key] = v })
			}
		case []any:
			for i, item := range parent {
				vary(fmt.Sprint(path, ".", i), item, func(v any) { parent[i] = v })
			}
		}
	}
	mustLoad(t, inputOf(map[string]string{"a.json": toJSON(t, document)}))
	vary("", document, func(v any) { document = v })
}
