package rpc

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"testing"
)

func TestServe(t *testing.T) {
	methods := map[string]Method{
		"double": Typed(func(_ context.Context, p struct{ N int }) (int, error) { return 2 * p.N, nil }),
		"fail":   Typed(func(context.Context, struct{}) (int, error) { return 0, errors.New("no") }),
	}
	const ok, after = `{"jsonrpc":"2.0",`, `{"jsonrpc":"2.0","id":"last","method":"double"}`
	noise := regexp.MustCompile(`"jsonrpc":"2.0",|,"message":"(\\.|[^"])*"`)
	for request, want := range map[string]string{
		"\ufeff" + ok + `"id":1,"method":"double","params":{"n":2}}` + "\r\n": `{"id":1,"result":4}`,
		ok + `"id":null,"method":"double"}`:                                   `{"id":null,"result":0}`,
		ok + `"method":"fail"}`:                                               ``,
		`[` + ok + `"method":"double"}]`:                                      ``,
		`{"id":1,`:                                                            `{"id":null,"error":{"code":-32700}}`,
		`[]`:                                                                  `{"id":null,"error":{"code":-32600}}`,
		`{"id":1,"method":"double"}`:                                          `{"id":1,"error":{"code":-32600}}`,
		ok + `"id":{},"method":"double"}`:                                     `{"id":null,"error":{"code":-32600}}`,
		ok + `"id":1,"method":"triple"}`:                                      `{"id":1,"error":{"code":-32601}}`,
		ok + `"id":1,"method":"double","params":[2]}`:                         `{"id":1,"error":{"code":-32602}}`,
		ok + `"id":1,"method":"double","params":{"m":2}}`:                     `{"id":1,"error":{"code":-32602}}`,
		strings.Repeat("[", 3*MaxLine):                                        `{"id":null,"error":{"code":-32600}}`,

		`[1,` + ok + `"id":2,"method":"fail"}]`: `[{"id":null,"error":{"code":-32600}},` +
			`{"id":2,"error":{"code":-32603}}]`,
	} {
		var out strings.Builder
		if err := Serve(t.Context(), strings.NewReader(request+"\n"+after), &out, methods); err != nil {
			t.Fatal(err)
		}
		want = strings.TrimPrefix(want+"\n", "\n") + `{"id":"last","result":0}` + "\n"
		if got := noise.ReplaceAllString(out.String(), ""); got != want {
			t.Errorf("%.60s: got %s, want %s", request, got, want)
		}
	}
}
