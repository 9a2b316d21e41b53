//go:build !linux

package process

import "os/exec"

func startProcess(cmd *exec.Cmd) error { return cmd.Start() }

// memoryKills is zero, since only Linux kills a process at a limit.
func memoryKills() int { return 0 }
