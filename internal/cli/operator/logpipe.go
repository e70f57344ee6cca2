package operator

import (
	"io"
	"log/slog"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// maxQueuedLines wait for a reader who is slow.
	maxQueuedLines = 1024
	// A line with none ahead of it is waited for this long, so that a crash seldom loses it.
	lineWait = 20 * time.Millisecond
	// flushWait is how long a command that ends waits for the reader.
	flushWait = 2 * time.Second
)

// logPipe keeps a log's reader, who may stall or leave, from stopping a node.
type logPipe struct {
	lines   chan logLine
	pending atomic.Int32
	lost    atomic.Uint64
}

type logLine struct {
	text    []byte // Nil ends the pipe.
	written chan struct{}
}

// openLog returns a logger that out cannot hold up. The command calls flush when it ends.
func openLog(out io.Writer, newLogger func(io.Writer) *slog.Logger) (log *slog.Logger, flush func()) {
	signal.Ignore(syscall.SIGPIPE) // Go would end the process at a write to a closed standard error.
	p := &logPipe{lines: make(chan logLine, maxQueuedLines)}
	log = newLogger(p)
	go func() {
		for line := range p.lines {
			if line.text == nil {
				close(line.written)
				return
			}
			_, _ = out.Write(line.text) // There is nowhere to report a failure.
			idle := p.pending.Add(-1) == 0
			close(line.written)
			if idle && p.lost.Load() > 0 {
				go log.Warn("the log was not read in time, so lines were lost", "lines", p.lost.Swap(0))
			}
		}
	}()
	return log, p.close
}

func (p *logPipe) Write(text []byte) (int, error) {
	line, first := logLine{append([]byte{}, text...), make(chan struct{})}, p.pending.Add(1) == 1
	select {
	case p.lines <- line:
	default:
		p.lost.Add(1)
		p.pending.Add(-1)
		return len(text), nil
	}
	if first {
		select {
		case <-line.written:
		case <-time.After(lineWait):
		}
	}
	return len(text), nil
}

// close writes the lines that wait, if the reader takes them soon.
func (p *logPipe) close() {
	end, timeout := logLine{written: make(chan struct{})}, time.After(flushWait)
	select {
	case p.lines <- end:
	case <-timeout:
		return
	}
	select {
	case <-end.written:
	case <-timeout:
	}
}
