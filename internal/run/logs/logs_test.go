package logs

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/gofrs/flock"
	"pgregory.net/rapid"

	"github.com/svcplan/svcplan/internal/testutil/testwait"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // a flag on the command line still wins
	m.Run()
}

func texts(lines []Line) (out []string) {
	for _, line := range lines {
		out = append(out, line.Text)
	}
	return out
}

// logged returns the lines that a stream with these secrets logs for these writes.
func logged(secrets []string, writes ...string) (out []string) {
	s := NewStream(func(lines []Line) { out = append(out, texts(lines)...) }, "run", NewSecrets(secrets))
	for _, p := range writes {
		_, _ = s.Write([]byte(p))
	}
	s.Close()
	return out
}

// cut splits text into pieces of random length.
func cut(t *rapid.T, text string) (pieces []string) {
	for text != "" {
		n := rapid.IntRange(1, min(len(text), 12)).Draw(t, "write")
		pieces = append(pieces, text[:n])
		text = text[n:]
	}
	return pieces
}

func TestASecretIsMaskedHoweverItIsSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		secret := rapid.StringMatching(`[abc]{4,20}`).Draw(t, "secret")
		noise := rapid.StringMatching(`[abcx\n]{0,20}`)
		pieces := cut(t, secret)
		lineBreak := rapid.SampledFrom([]string{"", "\n", "\r\n"}).Draw(t, "break")
		folded := strings.Join(pieces, lineBreak)
		output := noise.Draw(t, "before") + folded + noise.Draw(t, "after")
		got := strings.Join(logged([]string{secret}, cut(t, output)...), "")
		if strings.Contains(got, secret) || !strings.Contains(got, masked) {
			t.Fatalf("%q was logged as %q", output, got)
		}
	})
}

func TestOtherOutputIsUntouched(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lines := rapid.SliceOfN(rapid.StringMatching(`[abc é]{0,9}`), 1, 9).Draw(t, "lines")
		writes := cut(t, strings.Join(lines, "\n")+"\n")
		if got := logged([]string{"abcX"}, writes...); !slices.Equal(got, lines) {
			t.Fatalf("got %q, want %q", got, lines)
		}
	})
}

func TestEachLineOfASecretIsMasked(t *testing.T) {
	got := logged([]string{"first line\nsecond line\n"}, "> second line\n", "first line\nsecond line\n")
	if want := []string{"> " + masked, masked}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALineThatEndsLikeASecretIsNotHeldBack(t *testing.T) {
	var got []string
	s := NewStream(func(lines []Line) { got = texts(lines) }, "run", NewSecrets([]string{"80f3a9c1"}))
	_, _ = s.Write([]byte("listening on 8080\n"))
	if !slices.Equal(got, []string{"listening on 8080"}) {
		t.Errorf("got %q", got)
	}
}

func TestAnEndlessLineIsBrokenBetweenCharacters(t *testing.T) {
	line := strings.Repeat("€", maxLine)
	got := logged(nil, line)
	invalid := func(s string) bool { return len(s) > maxLine || !utf8.ValidString(s) }
	if strings.Join(got, "") != line || slices.ContainsFunc(got, invalid) {
		t.Errorf("it was broken badly, into %d", len(got))
	}
}

func TestAProgressBarLeavesItsLastState(t *testing.T) {
	bar := strings.Repeat("copying, a long way to go\r", maxLine)
	output := bar + "fatal: full\n" + "\r1%\r100%\r\n" + "dos\r\r\n" + "open\r"
	want := []string{"fatal: full", "100%", "dos", "open"}
	for _, writes := range [][]string{{output}, strings.SplitAfter(output, "\r")} {
		if got := logged(nil, writes...); !slices.Equal(got, want) {
			t.Errorf("got %.200q", got)
		}
	}
}

func TestALongLastLineKeepsItsEnd(t *testing.T) {
	s := NewStream(func([]Line) {}, "run", nil)
	fmt.Fprintln(s, "copying"+strings.Repeat("…", 900)+"fatal: full")
	got := s.Close()[0]
	hasEnds := strings.HasPrefix(got, "copying") && strings.HasSuffix(got, "fatal: full")
	if !hasEnds || len(got) > lastWidth || !utf8.ValidString(got) {
		t.Errorf("got %q", got)
	}
}

func TestReadersFollowRotation(t *testing.T) {
	path := filepath.Join(t.TempDir(), "logs", "job.log")
	file := NewFile(path, func(err error) { t.Error(err) })
	file.limit = 400
	var written, followed []string
	_, reader, err := Tail(path, "", 0)
	for n := 0; n < 200 && err == nil; n++ {
		written = append(written, fmt.Sprint("line * | ", n))
		file.Add([]Line{{Time: time.Now(), Run: []string{"even", "odd"}[n%2], Text: written[n]}})
		if n%25 == 24 {
			err = reader.Read(func(line Line) { followed = append(followed, line.Text) })
		}
	}
	if err != nil || !slices.Equal(followed, written) {
		t.Errorf("followed %q, %v", followed, err)
	}
	if lines, _, err := Tail(path, "", 30); err != nil || !slices.Equal(texts(lines), written[170:]) {
		t.Errorf("the tail is %q, %v", texts(lines), err)
	}
	lastEven := []string{written[196], written[198]}
	if lines, _, err := Tail(path, "even", 2); err != nil || !slices.Equal(texts(lines), lastEven) {
		t.Errorf("the tail of one run is %q, %v", texts(lines), err)
	}
	if kept, _ := filepath.Glob(path + "*"); len(kept) != 1+backups {
		t.Errorf("kept %q", kept)
	}
}

func TestNoHeldLockBlocksAWriter(t *testing.T) {
	for name, wantRotated := range map[string]string{
		".job.log.lock": "one\ntwo\n", // its own puts the rotation off
		".rotate.lock":  "two\n",      // runners of the first release take this one for any log
	} {
		dir := t.TempDir()
		lock := flock.New(filepath.Join(dir, name))
		if err := lock.Lock(); err != nil {
			t.Fatal(err)
		}
		file := NewFile(filepath.Join(dir, "job.log"), func(err error) { t.Error(err) })
		file.limit = 1
		var written atomic.Bool
		go func() {
			file.Append([]byte("one\n"))
			file.Append([]byte("two\n"))
			written.Store(true)
		}()
		if !testwait.InTime(written.Load) {
			t.Fatalf("the writer waits for %s", name)
		}
		lock.Close()
		file.Append([]byte("three\n"))
		if rotated, err := os.ReadFile(backup(file.path, 1)); string(rotated) != wantRotated {
			t.Errorf("with %s held, rotated %q, %v", name, rotated, err)
		}
	}
}

func TestALogThatCannotBeWrittenIsReportedOnce(t *testing.T) {
	blocker := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(blocker, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	reports := 0
	file := NewFile(filepath.Join(blocker, "job.log"), func(error) { reports++ })
	s := NewStream(file.Add, "run", nil)
	s.Notef("one")
	n, err := s.Write([]byte("two\n"))
	written := n == 4 && err == nil
	if !written || reports != 1 {
		t.Errorf("wrote %d, %v, with %d reports", n, err, reports)
	}
}
