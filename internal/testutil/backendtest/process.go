package backendtest

import (
	"os"
	"os/exec"
)

// process is a program that a simulator started. A nil one never ran.
type process struct {
	cmd  *exec.Cmd
	done chan struct{}
}

// spawn starts argv. Like the schedulers, it does not tell anyone if that fails.
func spawn(argv, env []string) *process {
	p := &process{cmd: exec.Command(argv[0], argv[1:]...), done: make(chan struct{})}
	p.cmd.Env = append([]string{"PATH=/usr/bin:/bin:/usr/sbin:/sbin"}, env...)
	if p.cmd.Start() != nil {
		return nil
	}
	go func() {
		_ = p.cmd.Wait() // the status stays in ProcessState
		close(p.done)
	}()
	return p
}

func (p *process) alive() bool {
	if p == nil {
		return false
	}
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

func (p *process) signal(sig os.Signal) {
	if p != nil {
		_ = p.cmd.Process.Signal(sig) // it may have ended
	}
}

func (p *process) kill() {
	if p != nil {
		p.signal(os.Kill)
		<-p.done
	}
}

// processes remembers all that a simulator started, so that none outlives it.
type processes []*process

func (all *processes) spawn(argv, env []string) *process {
	p := spawn(argv, env)
	*all = append(*all, p)
	return p
}

func (all *processes) killAll() {
	for _, p := range *all {
		p.kill()
	}
	*all = nil
}
