// Package textfile reads text as editors and shells save it.
//
// Start with [Read]. Whatever the encoding and line ends of a file, its text
// comes back as UTF-8 with "\n". Nothing else is changed: in particular,
// Unicode is not normalised.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size in bytes of the largest file that is read.
const MaxSize = 16 << 20

const byteOrderMark, dosEndOfFile = "\ufeff", "\x1a"

// Text is the content of a file.
type Text struct {
	Content string
	// Warning, if set, says that the encoding had to be guessed.
	Warning *Problem

	encoding encoding.Encoding // nil for UTF-8
	marked   bool              // with a byte-order mark
	crlf     bool
}

// Encode returns other content in the encoding and with the line ends that t was saved in.
func (t Text) Encode(content string) ([]byte, error) {
	if t.crlf {
		content = strings.ReplaceAll(content, "\n", "\r\n")
	}
	if t.marked {
		content = byteOrderMark + content
	}
	if t.encoding == nil {
		return []byte(content), nil
	}
	return t.encoding.NewEncoder().Bytes([]byte(content))
}

// Problem is something wrong with a file's bytes.
type Problem struct {
	// Line counts from 1, and is 0 for the file as a whole.
	Line int
	// Summary and Remedy are sentences, the first without its full stop.
	Summary, Remedy string
}

func (p *Problem) Error() string {
	if p.Line == 0 {
		return p.Summary + ". " + p.Remedy
	}
	return fmt.Sprintf("line %d: %s. %s", p.Line, p.Summary, p.Remedy)
}

// Read reads and decodes the file at path.
func Read(path string) (Text, error) {
	f, err := os.Open(path)
	if err != nil {
		return Text{}, err
	}
	defer f.Close()
	data, err := Bytes(f)
	if err != nil {
		return Text{}, err
	}
	return Decode(data)
}

// Bytes reads all of r, or fails with a [*Problem] after [MaxSize] bytes.
func Bytes(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if len(data) > MaxSize {
		remedy := fmt.Sprintf("The limit is %d MB. Split it.", MaxSize>>20)
		return nil, &Problem{Summary: "File is too large", Remedy: remedy}
	}
	return data, err
}

// Decode takes UTF-8, UTF-16 or UTF-32, and failing those Windows-1252. Its
// error is a [*Problem].
func Decode(data []byte) (Text, error) {
	const saveAsUTF8 = "Save the file as UTF-8."
	var text Text
	rest, marked := bytes.CutPrefix(data, []byte("\xff\xfe"))
	hasStaleMark := marked && !bytes.Contains(rest, []byte{0}) && utf8.Valid(rest)
	if hasStaleMark {
		data = rest // converted from UTF-16, but for its byte-order mark
	}
	text.encoding = wideEncoding(data)
	if text.encoding != nil {
		decoded, err := text.encoding.NewDecoder().Bytes(data)
		if at := bytes.IndexRune(decoded, utf8.RuneError); err != nil || at >= 0 {
			return Text{}, &Problem{lineAt(decoded, at), "File is damaged UTF-16 or UTF-32", saveAsUTF8}
		}
		data = decoded
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return Text{}, &Problem{
			Line:    lineAt(data, at),
			Summary: "File holds a NUL byte",
			Remedy:  "It is not text, or it mixes encodings. " + saveAsUTF8,
		}
	}
	if !utf8.Valid(data) {
		at, mixed := firstInvalid(data)
		if mixed {
			return Text{}, &Problem{
				Line:    lineAt(data, at),
				Summary: "File is not UTF-8 from this line on",
				Remedy:  "It mixes encodings, or is in a code page that cannot be told. " + saveAsUTF8,
			}
		}
		text.Warning = &Problem{
			Line:    lineAt(data, at),
			Summary: "File is not UTF-8, and was read as Windows-1252",
			Remedy:  "Check the accented letters. " + saveAsUTF8,
		}
		text.encoding = charmap.Windows1252
		data, _ = text.encoding.NewDecoder().Bytes(data) // every byte decodes
	}

	text.marked = bytes.HasPrefix(data, []byte(byteOrderMark))
	text.crlf = bytes.Contains(data, []byte("\r\n"))
	content := strings.TrimSuffix(strings.TrimLeft(string(data), byteOrderMark), dosEndOfFile)
	if !strings.Contains(content, "\n") {
		content = strings.ReplaceAll(content, "\r", "\n")
	}
	for range 2 { // a file that was converted twice ends its lines with \r\r\n
		content = strings.ReplaceAll(content, "\r\n", "\n")
	}
	text.Content = content
	return text, nil
}

// HasByteOrderMark reports whether data begins with that of UTF-8 or UTF-16.
func HasByteOrderMark(data []byte) bool {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	return starts(byteOrderMark) || starts("\xff\xfe") || starts("\xfe\xff")
}

// wideEncoding goes by the byte-order mark, or else by the NULs that ASCII has in UTF-16.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	alternates := func(from int) bool {
		return len(data) >= 4 && data[from] == 0 && data[from+2] == 0 && data[1-from] != 0
	}
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), alternates(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), alternates(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// firstInvalid finds the first byte that is not UTF-8, and reports whether
// there is also a character beyond ASCII that is.
func firstInvalid(data []byte) (at int, mixed bool) {
	at = -1
	for i := 0; i < len(data); {
		r, size := utf8.DecodeRune(data[i:])
		isInvalid := r == utf8.RuneError && size == 1
		if isInvalid && at < 0 {
			at = i
		}
		mixed = mixed || size > 1
		i += size
	}
	return at, mixed
}

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:max(offset, 0)], []byte("\n"))
}
