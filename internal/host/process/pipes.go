package process

import (
	"io"
	"os"
	"os/exec"
	"sync"
	"time"
)

// drainTimeout is how long a pipe is awaited after its process has ended. Only a
// child left in the background holds it open for longer.
const drainTimeout = time.Second

// pipes copies to and from a command. Package exec would do that too, but it
// either waits for background children or breaks their pipe.
type pipes struct {
	ends    []*os.File
	copying sync.WaitGroup
}

func (p *pipes) connect(cmd *exec.Cmd, c Command) (err error) {
	if c.Stdin != nil {
		if cmd.Stdin, err = p.pipeFrom(c.Stdin); err != nil {
			return err
		}
	}
	if cmd.Stdout, err = p.pipeTo(c.Output); err != nil {
		return err
	}
	cmd.Stderr = cmd.Stdout
	if c.Errors != nil {
		cmd.Stderr, err = p.pipeTo(c.Errors)
	}
	return err
}

func (p *pipes) pipeFrom(r io.Reader) (*os.File, error) {
	end, w, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.ends = append(p.ends, end)
	p.copying.Go(func() {
		defer w.Close()
		_, _ = io.Copy(w, r) // a command need not read its input
	})
	return end, nil
}

func (p *pipes) pipeTo(w io.Writer) (*os.File, error) {
	if w == nil {
		w = io.Discard
	}
	r, end, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.ends = append(p.ends, end)
	p.copying.Go(func() {
		defer r.Close()
		if _, err := io.Copy(w, r); err != nil {
			_, _ = io.Copy(io.Discard, r) // a full disk must not block the job
		}
	})
	return end, nil
}

func (p *pipes) drain() {
	for _, end := range p.ends {
		end.Close()
	}
	done := make(chan struct{})
	go func() {
		p.copying.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(drainTimeout):
	}
}
