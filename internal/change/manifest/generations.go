package manifest

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/svcplan/svcplan/internal/host/atomicfile"
	"github.com/svcplan/svcplan/internal/host/statedir"
)

// Kept is how many generations a project keeps, the present one included.
const Kept = 20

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
