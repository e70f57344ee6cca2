package cluster

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
)

// diaryLines is how many of the last lines are kept.
const diaryLines = 2000

// diary is the logs of all nodes and of the faults, in one.
type diary struct {
	mu     sync.Mutex
	lines  []string
	closed bool
}

func (d *diary) handler(name string) slog.Handler {
	return slog.NewTextHandler(d, nil).WithAttrs([]slog.Attr{slog.String("host", name)})
}

func (d *diary) Write(line []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.closed {
		d.lines = append(d.lines[max(0, len(d.lines)-diaryLines):], string(line))
	}
	return len(line), nil
}

// close returns the diary, which takes no more lines.
func (d *diary) close() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.closed = true
	return strings.Join(d.lines, "")
}

// logReader is an operator who reads a node's log, and objects to errors and to the blaming of honest hosts.
type logReader struct {
	slog.Handler
	life *life
}

func (r *logReader) Handle(ctx context.Context, record slog.Record) error {
	l, fields := r.life, map[string]string{}
	if l.plug.pulled.Load() {
		return nil
	}
	err := r.Handler.Handle(ctx, record)
	for attr := range record.Attrs {
		fields[attr.Key] = attr.Value.String()
	}
	wrong := record.Level >= slog.LevelError
	switch record.Message {
	case "dropping a peer":
		if wrong = l.hostOf(fields["peer"]).villain == nil; !wrong {
			l.count(func(r *Report) { r.VillainDropped++ })
		}
	case "refusing a block":
		isVillains := l.evil != nil && fields["proposer"] == l.evil.address.String()
		wrong = !isVillains && l.skew >= 0 // By a slow clock, honest blocks are dated too far ahead.
	}
	if l.repair != nil {
		l.repair.read(l, record.Message)
		wrong = wrong && !slices.Contains(aboutDamage, record.Message)
	}
	if wrong {
		l.complain(fmt.Errorf("it logs %q: %v", record.Message, fields))
	}
	return err
}
