package main

import (
	"os"
	"syscall"
)

func peakMemory(state *os.ProcessState) int64 {
	return int64(int(state.SysUsage().(*syscall.Rusage).Maxrss)) * 1024 // its type differs by architecture
}
