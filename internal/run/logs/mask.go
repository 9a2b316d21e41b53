package logs

import (
	"bytes"
	"io"
	"slices"
	"strings"
)

const (
	masked = "********"
	// minPiece is the length from which a piece of a secret is hidden by itself.
	minPiece = 6
)

// Secrets are values to hide. A nil *Secrets hides nothing.
type Secrets struct {
	patterns [][]byte // longest first, without line breaks
	begins   [256]bool
}

// NewSecrets hides each value, however it is broken into lines, and each
// substantial line of a value that has several.
func NewSecrets(values []string) *Secrets {
	s := new(Secrets)
	add := func(pattern string) {
		if pattern != "" {
			s.patterns = append(s.patterns, []byte(pattern))
			s.begins[pattern[0]] = true
		}
	}
	for _, value := range values {
		lines := strings.FieldsFunc(value, func(r rune) bool { return r == '\n' || r == '\r' })
		add(strings.Join(lines, ""))
		for _, line := range lines {
			line = strings.TrimSpace(line)
			if len(line) >= minPiece && line != value {
				add(line)
			}
		}
	}
	if len(s.patterns) == 0 {
		return nil
	}
	slices.SortFunc(s.patterns, func(a, b []byte) int { return len(b) - len(a) })
	return s
}

// Mask returns text without the secrets.
func (s *Secrets) Mask(text string) string {
	var out strings.Builder
	m := masker{secrets: s, out: &out}
	m.filter([]byte(text), true)
	return out.String()
}

// match returns the length of the secret that text begins with. If more text is
// to come and could complete one, it reports that instead.
func (s *Secrets) match(text []byte, final bool) (length int, undecided bool) {
	for _, pattern := range s.patterns {
		i, matched := 0, 0
		for ; i < len(text) && matched < len(pattern); i++ {
			if text[i] == pattern[matched] {
				matched++
			} else if matched == 0 || !isBreak(text[i]) {
				break
			}
		}
		if matched == len(pattern) {
			return i, false
		}
		if i == len(text) && !final {
			return 0, true
		}
	}
	return 0, false
}

func isBreak(b byte) bool { return b == '\n' || b == '\r' }

// masker hides secrets in a stream. It keeps no more than the start of one.
type masker struct {
	secrets *Secrets
	out     io.Writer
	// pending may be the start of a secret. Its first shown bytes are out already.
	pending []byte
	shown   int
}

// filter passes p on. Unless p is final, what may begin a secret is held back.
func (m *masker) filter(p []byte, final bool) {
	if m.secrets == nil {
		_, _ = m.out.Write(p)
		return
	}
	m.pending = append(m.pending, p...)
	text := m.pending
	from, i := m.shown, 0
	emit := func(to int) {
		if to > from {
			_, _ = m.out.Write(text[from:to])
			from = to
		}
	}
	for ; i < len(text); i++ {
		if !m.secrets.begins[text[i]] {
			continue
		}
		length, undecided := m.secrets.match(text[i:], final)
		if undecided {
			break
		}
		if length > 0 {
			emit(i)
			if i+length > from {
				_, _ = io.WriteString(m.out, masked)
				from = i + length
			}
			i += length - 1
		}
	}
	emit(i)
	m.pending, m.shown = slices.Delete(text, 0, i), from-i
	if len(m.pending) > m.shown && m.pending[len(m.pending)-1] == '\n' {
		m.releaseLine()
	}
}

// releaseLine lets a whole line out although it ends like the start of a secret,
// since a daemon's next line may be days away. The start is remembered.
func (m *masker) releaseLine() {
	held := m.pending[m.shown:]
	start := slices.DeleteFunc(bytes.Clone(m.pending), isBreak)
	if len(start) >= minPiece && len(bytes.TrimRight(held, "\r\n")) > 0 {
		held = []byte(masked + "\n")
	}
	_, _ = m.out.Write(held)
	m.pending, m.shown = start, len(start)
}
