package node

import (
	"context"
	"errors"
	"log/slog"
	"os"

	"github.com/allot-ledger/allot/internal/node/config"
)

// Run is a node's whole life: it fetches a snapshot if the settings ask for one, and then takes
// part until ctx ends or the node fails. Each of the reloads has it read its TLS certificate again.
func Run(ctx context.Context, dir config.Dir, c config.Config, log *slog.Logger, reloads <-chan os.Signal) error {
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
		return nil
	} else if err != nil {
		return err
	}
	n, err := realMachine.open(dir, c, log, p)
	if err != nil {
		return err
	}
	if err := n.Start(); err != nil {
		_ = n.Close() // The first error is the one that explains.
		return err
	}
	select {
	case <-ctx.Done():
	case <-n.Done():
	}
	return n.Close()
}
