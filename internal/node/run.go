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
)

// leastLife keeps a node whose disk damages every store from repairing without end.
const leastLife = 10 * time.Second

// Run is a node's whole life: it fetches a snapshot if the settings ask for one, and then takes part until ctx
// ends or the node fails. A damaged store is fetched again. Each of the reloads has it read its TLS certificate again.
func Run(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, reloads <-chan os.Signal) error {
	if err := finishRepair(dir); err != nil {
		return err
	}
	for repaired := (time.Time{}); ; repaired = time.Now() {
		reached, err := live(ctx, dir, c, log, reloads)
		if !errors.Is(err, store.ErrDamaged) || time.Since(repaired) < leastLife || ctx.Err() != nil {
			return err
		}
		if failure := realMachine.repair(ctx, dir, c, log, reached, err); ctx.Err() != nil {
			return nil //nolint:nilerr // The operator has stopped it.
		} else if failure != nil {
			return fmt.Errorf("%w; it cannot be repaired, as %w: %s", err, failure, repairAdvice)
		}
	}
}

// live runs the node until it stops, and returns how far it came.
func live(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, reloads <-chan os.Signal) (goal, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p := realMachine.newPorts(dir, c, log)
	defer p.stop()
	go func() {
		for {
			select {
			case <-reloads:
				p.reload()
			case <-ctx.Done():
				return
			}
		}
	}()
	if err := realMachine.fetchSnapshot(ctx, dir, c, log, p); errors.Is(err, context.Canceled) {
		return goal{}, nil
	} else if err != nil {
		return goal{}, err
	}
	n, err := realMachine.open(dir, c, log, p)
	if err != nil {
		return goal{}, err
	}
	if err := n.Start(); err != nil {
		_ = n.Close() // The first error is the one that explains.
		return goal{}, err
	}
	n.run(n.scrub)
	select {
	case <-ctx.Done():
	case <-n.Done():
	}
	err = n.Close()
	return n.goal(), err
}
