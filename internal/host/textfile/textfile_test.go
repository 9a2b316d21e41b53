package textfile

import (
	"strings"
	"testing"
)

func TestEveryEncodingMeansTheSame(t *testing.T) {
	const want = "a\né\n"
	for name, saved := range map[string]string{
		"UTF-8":             want,
		"UTF-8 with a mark": "\xef\xbb\xbf" + want,
		"a stale mark":      "\xff\xfe" + want,
		"CRLF":              "a\r\né\r\n",
		"CR":                "a\ré\r",
		"UTF-16LE":          "\xff\xfea\x00\r\x00\n\x00\xe9\x00\n\x00",
		"UTF-16BE":          "\xfe\xff\x00a\x00\n\x00\xe9\x00\n",
		"unmarked UTF-16":   "a\x00\n\x00\xe9\x00\n\x00",
		"UTF-32":            "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
		"Windows-1252":      "a\n\xe9\n",
	} {
		text, err := Decode([]byte(saved))
		if err != nil || text.Content != want || (text.Warning != nil) != (name == "Windows-1252") {
			t.Errorf("%s: got %+v, %v", name, text, err)
		}
	}
}

func TestEncodeSavesAsTheFileWas(t *testing.T) {
	for _, saved := range []string{"é\n", "\xef\xbb\xbfé\r\n", "\xff\xfe\xe9\x00\r\x00\n\x00", "\xe9\n"} {
		text, _ := Decode([]byte(saved))
		if again, err := text.Encode(text.Content); err != nil || string(again) != saved {
			t.Errorf("%q comes back as %q, %v", saved, again, err)
		}
	}
}

func TestAmbiguousBytesAreRefusedWithTheirLine(t *testing.T) {
	for saved, want := range map[string]string{
		"é\n\xe9":              "line 2: File is not UTF-8",
		"ab\nc\x00d\x00":       "line 2: File holds a NUL",
		"\xff\xfea\x00\n\x00b": "line 2: File is damaged",
	} {
		if _, err := Decode([]byte(saved)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", saved, err, want)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	if _, err := Bytes(strings.NewReader(strings.Repeat("x", MaxSize+1))); err == nil {
		t.Error("a file over the limit was read")
	}
}
