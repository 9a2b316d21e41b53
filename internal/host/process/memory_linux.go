package process

import (
	"os"
	"os/exec"
	"path"
	"strconv"
	"strings"
	"sync"
)

const oomScoreFile = "/proc/self/oom_score_adj"

// oomScores are the biases that have the kernel kill a job's process, and not its runner,
// which is often the largest. Root can lower its own, and others can only raise the job's.
var oomScores = sync.OnceValue(func() (scores struct{ own, job string }) {
	const shielded, firstInLine = "-999", "1000"
	content, _ := os.ReadFile(oomScoreFile)
	given := strings.TrimSpace(string(content))
	if setOOMScore(shielded) == nil {
		scores.own, scores.job = shielded, given
	} else {
		scores.own, scores.job = given, firstInLine
	}
	return scores
})

func setOOMScore(score string) error { return os.WriteFile(oomScoreFile, []byte(score), 0) }

// startProcess starts cmd. Where memory is limited, it inherits its score, since one that
// was set afterwards would miss its first children. The caller holds the lock of running.
func startProcess(cmd *exec.Cmd) error {
	if memoryIsLimited() {
		scores := oomScores()
		_ = setOOMScore(scores.job)
		defer setOOMScore(scores.own) //nolint:errcheck // the job runs either way
	}
	return cmd.Start()
}

// memoryGroup is the folder of the memory cgroup of the unit that this process is
// the runner of, or "". Any other cgroup holds strangers too.
var memoryGroup = sync.OnceValue(func() (dir string) {
	for line := range strings.Lines(cgroups(os.Getpid())) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		if !strings.HasPrefix(path.Base(group), "svcplan.") {
			continue
		}
		switch controllers {
		case "memory": // version 1
			return "/sys/fs/cgroup/memory" + group
		case "":
			dir = "/sys/fs/cgroup" + group
		}
	}
	return dir
})

func cgroups(pid int) string {
	content, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/cgroup")
	return string(content)
}

// readMemoryFile reads a file of the unit's cgroup, by its name in version 2 or else in version 1.
func readMemoryFile(v2, v1 string) string {
	dir := memoryGroup()
	if dir == "" {
		return ""
	}
	content, err := os.ReadFile(dir + "/" + v2)
	if err != nil {
		content, _ = os.ReadFile(dir + "/" + v1)
	}
	return strings.TrimSpace(string(content))
}

func memoryIsLimited() bool {
	const unlimited = 1 << 62 // version 1 has no word for it
	limit, err := strconv.ParseInt(readMemoryFile("memory.max", "memory.limit_in_bytes"), 10, 64)
	return err == nil && limit < unlimited
}

// memoryKills counts the unit's processes that the kernel has killed for want of memory.
func memoryKills() int {
	return parseMemoryKills(readMemoryFile("memory.events", "memory.oom_control"))
}

func parseMemoryKills(events string) (kills int) {
	for line := range strings.Lines(events) {
		if count, found := strings.CutPrefix(strings.TrimSpace(line), "oom_kill "); found {
			kills, _ = strconv.Atoi(count)
		}
	}
	return kills
}
