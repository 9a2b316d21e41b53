// Vet type-checks packages and their tests, and runs the checks of `go vet` on them:
//
//	go build -o vet ./internal/tools/vet && GOOS=darwin ./vet ./...
//
// It reads dependencies from source, where `go vet` would first compile them all
// for that system. With an empty build cache, that saves most of the time.
package main

import (
	"golang.org/x/tools/go/analysis/multichecker"
	"golang.org/x/tools/go/analysis/suite/vet"
)

func main() { multichecker.Main(vet.Suite...) }
