package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/ports"
	"github.com/allot-ledger/allot/internal/node/repair"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// leastLife keeps a node whose disk damages every store from repairing without end.
const leastLife = 10 * time.Second

// Run is a node's whole life: it fetches a snapshot if the settings ask for one, and then takes part until ctx
// ends or the node fails. A damaged store is fetched again. Each of the reloads has it read its TLS certificate again.
func Run(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, reloads <-chan os.Signal) error {
	return realMachine.Run(ctx, dir, c, log, reloads)
}

// Run runs a node on this machine.
func (o Options) Run(
	ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, reloads <-chan os.Signal,
) error {
	o.Scrub = true
	s := supervisor{options: o, site: o.site(dir, c, log), reloads: reloads}
	for repaired := (time.Time{}); ; repaired = time.Now() {
		var reached repair.Goal
		damage := s.withPorts(func(site repair.Site, p *ports.Ports) (err error) {
			reached, err = s.live(ctx, site, p)
			return err
		})
		if !errors.Is(damage, store.ErrDamaged) || time.Since(repaired) < leastLife || ctx.Err() != nil {
			return damage
		}
		failure := s.withPorts(func(site repair.Site, _ *ports.Ports) error {
			return site.Repair(ctx, reached, damage)
		})
		if ctx.Err() != nil {
			return nil //nolint:nilerr // The operator has stopped it.
		}
		if failure != nil {
			return fmt.Errorf("%w; it cannot be repaired, as %w: %s", damage, failure, repair.Advice)
		}
	}
}

// FetchSnapshot brings a stopped node's folder to the checkpoint that its trusted block names.
func (o Options) FetchSnapshot(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger) error {
	return o.site(dir, c, log).FetchSnapshot(ctx)
}

// supervisor runs one node after another in the same folder.
type supervisor struct {
	options Options
	site    repair.Site
	reloads <-chan os.Signal
}

// withPorts gives a stage of the node's life ports of its own, and a site that shows its progress there.
func (s supervisor) withPorts(stage func(repair.Site, *ports.Ports) error) error {
	p := s.options.newPorts(s.site.Dir, s.site.Settings, s.site.Log)
	defer p.Stop()
	ended := make(chan struct{})
	defer close(ended)
	go func() {
		for {
			select {
			case <-s.reloads:
				p.Reload()
			case <-ended:
				return
			}
		}
	}()
	site := s.site
	site.Show = func(report func() health.Status) error { return serveWaiting(p, report) }
	return stage(site, p)
}

// live runs the node until it stops, and returns how far it came.
func (s supervisor) live(ctx context.Context, site repair.Site, p *ports.Ports) (repair.Goal, error) {
	if err := site.FetchSnapshot(ctx); errors.Is(err, context.Canceled) {
		return repair.Goal{}, nil
	} else if err != nil {
		return repair.Goal{}, err
	}
	n, err := s.options.open(site.Dir, site.Settings, site.Log, p)
	if err != nil {
		return repair.Goal{}, err
	}
	if err := n.Start(); err != nil {
		_ = n.Close() // The first error is the one that explains.
		return repair.Goal{}, err
	}
	select {
	case <-ctx.Done():
	case <-n.Done():
	}
	err = n.Close()
	return repair.GoalOf(n.ledger), err
}
