package rpc

import (
	"bufio"
	"context"
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"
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
		strings.Repeat("[", 3*MaxMessage):                                     `{"id":null,"error":{"code":-32600}}`,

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

var echo = map[string]Method{"echo": Typed(func(_ context.Context, p struct{ S string }) (string, error) {
	return p.S, nil
})}

// gist shortens responses to their results and error codes, a line of output for each word.
func gist(responses string) string {
	noise := regexp.MustCompile(`"jsonrpc":"2.0","id":\w+,|"(result|error|code)":|,"message":"(\\.|[^"])*"|[{}"]`)
	return strings.Join(strings.Fields(noise.ReplaceAllString(responses, "")), " ")
}

func TestMessagesInAnyLayout(t *testing.T) {
	line := func(s string) string { return `{"jsonrpc":"2.0","id":1,"method":"echo","params":{"s":"` + s + `"}}` }
	pretty := func(s string) string {
		return "{\n  \"jsonrpc\": \"2.0\",\n  \"id\": 1,\n\n  \"method\": \"echo\",\n" +
			"  \"params\": {\n    \"s\": \"" + s + "\"\n  }\n}"
	}
	indented := func(text string) string { return "  " + strings.ReplaceAll(text, "\n", "\n  ") }
	noComma := strings.Replace(pretty("x"), `1,`, `1`, 1)
	for name, c := range map[string]struct{ in, want string }{
		"pretty":            {pretty("a]"), "a]"},
		"from PowerShell":   {"\ufeff" + strings.ReplaceAll(pretty("a"), "\n", "\r\n"), "a"},
		"in a row":          {pretty("a") + pretty("b") + " " + line("c") + line("d"), "a b c d"},
		"batch":             {"[\n" + indented(pretty("a")+",\n"+line("b")) + "\n]", "[a,b]"},
		"no params":         {`{"jsonrpc":"2.0","id":1,"method":"echo","params":[` + "\n]}", ""},
		"broken":            {noComma, "-32700"},
		"broken twice":      {noComma + "\n" + noComma, "-32700 -32700"},
		"broken, indented":  {indented(noComma + "\n" + pretty("a")), "-32700 a"},
		"broken, flat":      {strings.ReplaceAll(noComma, " ", ""), "-32700"},
		"broken batch":      {"[\n" + indented(noComma+",\n"+line("never")) + "\n]", "-32700"},
		"cut short":         {strings.TrimSuffix(pretty("x"), "}") + pretty("a"), "-32700 a"},
		"cut at a value":    {`{"params":` + "\n" + line("a"), "-32700 a"},
		"cut in a string":   {`{"par` + "\n  " + line("a"), "-32700 a"},
		"text after it":     {line("never") + " and more", "-32700"},
		"not JSON":          {"hello\nworld\n42", "-32700 -32700 -32600"},
		"not UTF-8":         {pretty("\xff"), "-32700"},
		"too long in lines": {"[\n" + strings.Repeat("  \"0123456789\",\n", MaxMessage/10) + "  1\n]", "-32600"},
	} {
		var out strings.Builder
		if err := Serve(t.Context(), strings.NewReader(c.in+"\n"+pretty("last")), &out, echo); err != nil {
			t.Fatal(err)
		}
		if got, want := gist(out.String()), strings.TrimSpace(c.want+" last"); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestAClientThatWaitsIsAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, client := io.Pipe()
		answers, out := io.Pipe()
		go func() { out.CloseWithError(Serve(t.Context(), in, out, echo)) }()
		replies := bufio.NewScanner(answers)
		exchange := func(want string, lines ...string) {
			for _, line := range lines {
				time.Sleep(time.Hour)
				_, _ = io.WriteString(client, line+"\n")
			}
			if !replies.Scan() || gist(replies.Text()) != want {
				t.Errorf("%q gave %q, want %s", lines, replies.Text(), want)
			}
		}
		exchange("slow", "{", `"jsonrpc":"2.0","id":1,"method":"echo",`, `"params":{"s":"slow"}}`)
		exchange("-32700", `{"jsonrpc":"2.0","id":1,`)
		exchange("a", `{"jsonrpc":"2.0","id":1,"method":"echo","params":{"s":"a"}}`)
		client.Close()
	})
}
