package repair

import (
	"context"
	"errors"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// FetchSnapshot brings a stopped node's folder to the checkpoint that its trusted block names.
// It does nothing without that setting, or if the folder is past the checkpoint.
func (s Site) FetchSnapshot(ctx context.Context) error {
	if s.Settings.Chain.TrustedBlock.Round == 0 {
		return nil
	}
	g, err := genesis.Load(s.Dir.GenesisFile())
	if err != nil {
		return err
	}
	disk, err := store.Open(s.Dir.Chain(), s.Store)
	if err != nil {
		return err
	}
	err = s.fetchInto(ctx, disk, g)
	return errors.Join(err, disk.Close())
}

func (s Site) fetchInto(ctx context.Context, disk *store.Store, g *genesis.Genesis) error {
	trusted := s.Settings.Chain.TrustedBlock
	earlier, err := savedTrust(disk)
	last, _ := disk.Last()
	if err != nil || last >= trusted.Round || earlier == trusted {
		return err
	}
	net, err := s.join(g)
	if err != nil {
		return err
	}
	defer net.Close()
	snapshot := &catchup.Snapshot{Net: net, Store: disk, Genesis: g, Log: s.Log}
	err = s.show(g, net, func(status *health.Status) {
		p := snapshot.Progress()
		status.Final = last
		status.CatchUp = &health.CatchUp{Target: trusted.Round, SecondsLeft: int64(p.TimeLeft.Seconds())}
		status.Snapshot = &health.Snapshot{Round: p.Round, Chunks: p.Chunks, Fetched: p.Fetched}
		status.Summary = status.Explain()
	})
	if err != nil {
		return err
	}
	s.Log.Info("asking peers for the trusted block", "round", trusted.Round, "hash", trusted.Hash)
	if err := snapshot.Fetch(ctx, trusted.Round, trusted.Hash); err != nil {
		return err
	}
	return saveTrust(disk, trusted)
}
