package memcache

import (
	"strings"

	"github.com/pipegauge/pipegauge/internal/builtin/serve"
	"github.com/pipegauge/pipegauge/internal/proto/mctext"
)

// pipe holds back the statuses of ARCUS commands marked "pipe", until one comes that is not.
type pipe struct {
	continues bool // the command in hand is marked
	broken    bool // the reply has gone out early, and the rest of the pipe is dropped
	count     int
	statuses  []byte
}

func (p *pipe) open() bool { return p.continues || p.broken || p.count > 0 }

func (p *pipe) add(out *serve.Output, status string) {
	if p.broken {
		p.broken = p.continues
		return
	}
	p.statuses = append(append(p.statuses, status...), "\r\n"...)
	p.count++
	end := "END"
	switch {
	case strings.Contains(status, "ERROR"):
		end, p.broken = "PIPE_ERROR bad error", p.continues
	case p.continues && p.count == mctext.MaxPipe:
		end, p.broken = "PIPE_ERROR command overflow", true
	case p.continues:
		return
	}
	out.Int(mctext.PipeHead, int64(p.count))
	out.EndLine()
	out.Bytes(p.statuses)
	out.Line(end)
	p.count, p.statuses = 0, p.statuses[:0]
}
