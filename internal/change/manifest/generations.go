package manifest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

// Kept is how many generations of each kind a project keeps, the present one
// included. Those of add and remove are a kind of their own, since a script can
// make any number of them between two applies.
const Kept = 20

// The reasons with which the notes of that kind begin.
const (
	ReasonAdd    = "add"
	ReasonRemove = "remove"
)

// GenerationPath is where a project keeps generation n.
func GenerationPath(p statedir.Project, n int) string {
	return filepath.Join(p.Generations(), strconv.Itoa(n)+".json")
}

// Generations lists the numbers of a project's generations, oldest first.
func Generations(p statedir.Project) ([]int, error) {
	entries, err := os.ReadDir(p.Generations())
	if err != nil && !atomicfile.IsMissing(err) {
		return nil, err
	}
	var numbers []int
	for _, entry := range entries {
		if n, err := strconv.Atoi(strings.TrimSuffix(entry.Name(), ".json")); err == nil {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return numbers, nil
}

// Evicted lists the generations that must go to make room for next.
func Evicted(p statedir.Project, next *Manifest) ([]int, error) {
	numbers, err := Generations(p)
	if err != nil || len(numbers) < Kept {
		return nil, err
	}
	ofOtherKind := func(n int) bool { return isAdhoc(readNote(GenerationPath(p, n))) != isAdhoc(next.Note) }
	numbers = slices.DeleteFunc(numbers, ofOtherKind)
	return numbers[:max(0, len(numbers)+1-Kept)], nil
}

func isAdhoc(note string) bool {
	reason, _, _ := strings.Cut(note, ":")
	return reason == ReasonAdd || reason == ReasonRemove
}

// readNote returns a generation's note, or "" if it cannot be read. It stops short
// of the services, which may be megabytes.
func readNote(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	decoder := json.NewDecoder(file)
	if _, err := decoder.Token(); err != nil { // the opening brace
		return ""
	}
	for decoder.More() {
		var value any
		key, err := decoder.Token()
		if err != nil || decoder.Decode(&value) != nil {
			break
		}
		if note, isText := value.(string); isText && key == "note" {
			return note
		}
	}
	return ""
}
