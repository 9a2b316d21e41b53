//go:build !linux

package main

import "os"

// peakMemory is never reached: there is no manager to measure beside.
func peakMemory(*os.ProcessState) int64 { return 0 }
