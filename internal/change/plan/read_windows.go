package plan

import "os"

func readRegular(path string, _ int64) ([]byte, error) { return os.ReadFile(path) }
