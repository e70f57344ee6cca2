package serve_test

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/serve/devmode"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// parts stands for those of a node that the admin and developer routes steer. It notes what it is asked to do.
type parts struct {
	asked   string
	restart *block.Restart
	heard   bool // Of the restart, before it is planned.
}

func (p *parts) note(what ...any) { p.asked += fmt.Sprintln(what...) }

func (p *parts) Status() health.Status { return health.Status{} }

func (p *parts) Eviction(base.Address) health.Eviction { return health.Eviction{} }

func (p *parts) NewKey(account base.Address, rounds base.Round) (health.Key, error) {
	p.note(account, rounds)
	return health.Key{}, nil
}

func (p *parts) Resume(atOnce bool) error { p.note(atOnce); return nil }

func (p *parts) Duties(_ context.Context, rounds base.Round) (duty.List, error) {
	p.note(rounds)
	return duty.List{}, nil
}

func (p *parts) ApproveChange(_ context.Context, c genesis.Change) error { p.note(c); return nil }

func (p *parts) CheckEviction(voter base.Address, withdraw bool) error {
	p.note(voter, withdraw)
	return nil
}

func (p *parts) ApproveEviction(_ context.Context, voter base.Address, withdraw bool) error {
	return p.CheckEviction(voter, withdraw)
}

func (p *parts) Find(hash base.Digest) *block.Restart {
	if p.heard {
		return p.restart
	}
	p.note(hash)
	return nil
}

func (p *parts) Plan(_ context.Context, without []base.Address) (*block.Restart, error) {
	p.note(without)
	return p.restart, nil
}

func (p *parts) Describe(*block.Restart) health.Restart { return health.Restart{} }

func (p *parts) Consent(_ *block.Restart, giveUp bool) error { p.note(giveUp); return nil }

func (p *parts) KeepLedger() error { return nil }

func (p *parts) Offset() (devmode.Seconds, bool) { return 1, true }

func (p *parts) SetOffset(offset devmode.Seconds) error { p.note(offset); return nil }

func (p *parts) Advance(_ context.Context, rounds base.Round) (base.Round, error) { return rounds, nil }

func (p *parts) Snapshot() (devmode.SnapshotID, base.Round, error) { return 1, 1, nil }

func (p *parts) Revert(id devmode.SnapshotID) (base.Round, error) { p.note(id); return 1, nil }

func (p *parts) DeleteSnapshot(id devmode.SnapshotID) error { p.note(id); return nil }
