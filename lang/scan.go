package lang

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// pieceSize is about how much HCL is parsed at a time.
const pieceSize = 16 << 10

// scanner walks HCL before the parser does. It refuses what would overflow the
// parser's stack or memory, names near misses, and finds where the file can be
// cut between top-level blocks.
type scanner struct {
	doc  *Document
	src  *source
	text string
	pos  int

	open                []frame
	operators           int // in the expressions that enclose pos
	tokens, blockTokens int
	cuts                []int
	stopped             bool
}

// frame is an open bracket, string or heredoc.
type frame struct {
	opener    byte // one of ( [ { " and < for a heredoc
	start     int
	marker    string // that ends a heredoc
	operators int    // outside the frame
	hasLines  bool   // a newline ends an expression
}

// scan returns the offsets at which src can be cut, both ends included.
func (d *Document) scan(src *source) (cuts []int, ok bool) {
	before := d.errors
	s := &scanner{doc: d, src: src, text: src.text, open: []frame{{hasLines: true}}, cuts: []int{0}}
	for s.pos < len(s.text) && !s.stopped {
		if opener := s.top().opener; opener == '"' || opener == '<' {
			s.template()
		} else {
			s.code()
		}
		s.enforceLimits()
	}
	return append(s.cuts, len(s.text)), d.errors == before
}

func (s *scanner) top() *frame { return &s.open[len(s.open)-1] }

func (s *scanner) push(f frame, width int) {
	f.start, f.operators = s.pos, s.operators
	s.open = append(s.open, f)
	s.advance(width)
}

func (s *scanner) pop(width int) {
	if len(s.open) > 1 {
		s.operators = s.top().operators
		s.open = s.open[:len(s.open)-1]
	}
	s.advance(width)
}

// advance moves past one token of the given width.
func (s *scanner) advance(width int) {
	s.pos = min(s.pos+width, len(s.text))
	s.tokens++
	s.blockTokens++
}

func (s *scanner) stop(summary, detail string) {
	s.doc.fail(s.src.at(s.pos-1, s.pos), summary, detail)
	s.stopped = true
}

func (s *scanner) enforceLimits() {
	switch {
	case len(s.open) > maxNesting+1:
		s.stop(tooDeep())
	case s.operators > maxOperators:
		s.stop("Expression is too long", fmt.Sprintf("The limit is %d operators. Split it into locals.", maxOperators))
	case s.blockTokens > maxBlockTokens:
		s.stop("Block is too large", fmt.Sprintf("The limit is %d tokens. Split it.", maxBlockTokens))
	case s.tokens > maxTokens:
		s.stop(tooManyTokens())
	case s.doc.serviceBlocks > MaxServices:
		s.stop(tooManyServices())
	}
}

func (s *scanner) code() {
	rest := s.text[s.pos:]
	switch c := rest[0]; {
	case c == ' ' || c == '\t':
		s.pos++
	case c == '\n':
		s.newline()
	case c == '#' || strings.HasPrefix(rest, "//"):
		s.pos += len(firstLine(rest))
	case strings.HasPrefix(rest, "/*"):
		s.blockComment(rest)
	case c == '"' || c == '(':
		s.push(frame{opener: c}, 1)
	case c == '[':
		s.operators++
		s.push(frame{opener: c}, 1)
	case c == '{':
		isFor := word(strings.TrimLeft(rest[1:], " \t\n")) == "for"
		s.push(frame{opener: c, hasLines: !isFor}, 1)
	case c == ')' || c == ']' || c == '}':
		s.pop(1)
	case c == ',':
		s.operators = s.top().operators
		s.advance(1)
	case c == '<' && heredocMarker(rest) != "":
		s.push(frame{opener: c, marker: heredocMarker(rest)}, len(firstLine(rest)))
	case '0' <= c && c <= '9':
		s.number(rest)
	case c >= utf8.RuneSelf && s.doc.rejectTypography(s.src, s.pos):
		s.pos += len(firstLine(rest))
	case c != '-' && word(rest) != "":
		if len(s.open) == 1 && word(rest) == "service" {
			s.doc.serviceBlocks++
		}
		s.advance(len(word(rest)))
	default:
		_, size := utf8.DecodeRuneInString(rest)
		s.operators++
		s.advance(size)
	}
}

func (s *scanner) newline() {
	s.advance(1)
	if s.top().hasLines {
		s.operators = s.top().operators
	}
	if len(s.open) == 1 {
		s.blockTokens = 0
		if s.pos-s.cuts[len(s.cuts)-1] >= pieceSize {
			s.cuts = append(s.cuts, s.pos)
		}
	}
}

func (s *scanner) blockComment(rest string) {
	if end := strings.Index(rest[2:], "*/"); end >= 0 {
		s.advance(end + len("/**/"))
		return
	}
	s.advance(1)
	s.stop("Comment is not closed", "End it with */.")
}

func (s *scanner) number(rest string) {
	width := numberWidth(rest)
	if unit := word(rest[width:]); unit != "" && unit[0] != '-' {
		width += len(unit)
		s.doc.fail(s.src.at(s.pos, s.pos+width), "Number with a unit", "Put it in quotes: "+quote(rest[:width])+".")
	} else if !numberInRange(rest[:width]) {
		summary, detail := numberOutOfRange()
		s.doc.fail(s.src.at(s.pos, s.pos+width), summary, detail)
	}
	s.advance(width)
}

// template takes one step through a string or heredoc.
func (s *scanner) template() {
	rest, f := s.text[s.pos:], s.top()
	quoted := f.opener == '"'
	switch {
	case strings.HasPrefix(rest, "$${") || strings.HasPrefix(rest, "%%{"):
		s.advance(3)
	case strings.HasPrefix(rest, "${"):
		if width := s.skipShellExpansion(rest); width > 0 {
			s.advance(width)
		} else {
			s.push(frame{opener: '{'}, 2)
		}
	case strings.HasPrefix(rest, "%{"):
		s.operators++ // directives nest without brackets
		s.push(frame{opener: '{'}, 2)
	case quoted && rest[0] == '\\' && !strings.HasPrefix(rest, "\\\n"):
		s.pos += 2
	case quoted && rest[0] == '"':
		s.doc.rejectWindowsPath(s.src.at(f.start, s.pos))
		s.pop(1)
	case quoted && rest[0] == '\n':
		s.doc.rejectUnclosedString(s.src.at(f.start, s.pos))
		s.stopped = true
	case rest[0] == '\n' && strings.TrimSpace(firstLine(rest[1:])) == f.marker:
		s.pop(1 + len(firstLine(rest[1:])))
	case rest[0] == '\n' || rest[0] == '$' || rest[0] == '%':
		s.advance(1)
	default:
		s.pos++
	}
}

// heredocMarker returns EOT if text starts with the line <<EOT or <<-EOT.
func heredocMarker(text string) string {
	rest, ok := strings.CutPrefix(text, "<<")
	rest = strings.TrimPrefix(rest, "-")
	if marker := word(rest); ok && strings.HasPrefix(rest[len(marker):], "\n") {
		return marker
	}
	return ""
}

// word returns the identifier that text starts with.
func word(text string) string {
	rest := strings.TrimLeftFunc(text, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == '-'
	})
	return text[:len(text)-len(rest)]
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// numberWidth measures the number that text starts with.
func numberWidth(text string) int {
	for i := 1; i < len(text); i++ {
		c := text[i]
		isDigit := '0' <= c && c <= '9'
		isMark := c == '.' || isExponentMark(c)
		isExponentSign := (c == '+' || c == '-') && isExponentMark(text[i-1])
		inNumber := isDigit || isMark || isExponentSign
		if !inNumber {
			return i
		}
	}
	return len(text)
}

func isExponentMark(c byte) bool { return c == 'e' || c == 'E' }

func numberInRange(literal string) bool {
	_, exponent, _ := strings.Cut(strings.ToLower(literal), "e")
	n, _ := strconv.Atoi(exponent) // one that overflows comes back as the largest int
	return len(literal) <= maxDigits && -maxExponent <= n && n <= maxExponent
}
