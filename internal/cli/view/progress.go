package view

import (
	"fmt"
	"sync"
	"time"
)

// Progress shows the steps of long work. On a terminal that is one line, which
// is redrawn and in the end removed; elsewhere each step is a plain line.
type Progress struct {
	page *Page
	live bool

	mu      sync.Mutex
	step    string
	started time.Time
	redraw  *time.Timer
}

// NewProgress returns a display on p, which is redrawn in place if live.
func NewProgress(p *Page, live bool) *Progress { return &Progress{page: p, live: live} }

// Step announces the step that begins now.
func (p *Progress) Step(text string) {
	if !p.live {
		p.page.Linef("%s...", Clip(text, 200))
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.step = text
	p.started = time.Now()
	p.draw()
}

// Clear takes the line away, so that something else can be written.
func (p *Progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.step != "" {
		p.step = ""
		p.redraw.Stop()
		p.page.Raw([]byte("\r\x1b[K"))
	}
}

func (p *Progress) draw() {
	const frames, period = `|/-\`, 125 * time.Millisecond
	elapsed := time.Since(p.started)
	frame := frames[int(elapsed/period)%len(frames)]
	line := fmt.Sprintf("\r\x1b[K%c %s", frame, Clip(p.step, p.page.Width-12))
	if elapsed >= time.Second {
		line += fmt.Sprintf(" (%s)", elapsed.Truncate(time.Second))
	}
	p.page.Raw([]byte(line))
	if p.redraw != nil {
		p.redraw.Stop()
	}
	p.redraw = time.AfterFunc(period, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.step != "" {
			p.draw()
		}
	})
}
