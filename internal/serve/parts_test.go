package serve_test

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/ledger/edit"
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

func (p *parts) ClearOffset() error { return nil }

func (p *parts) Advance(_ context.Context, rounds base.Round) (devmode.Place, error) {
	return devmode.Place{Round: rounds}, nil
}

func (p *parts) JumpBy(span devmode.Seconds) (devmode.Place, error) {
	return devmode.Place{Time: span}, nil
}

func (p *parts) JumpTo(unix devmode.Seconds) (devmode.Place, error) {
	return devmode.Place{Time: unix}, nil
}

func (p *parts) Snapshot(name string) (devmode.Snapshot, error) {
	return devmode.Snapshot{Name: name}, nil
}

func (p *parts) Snapshots() []devmode.Snapshot { return []devmode.Snapshot{} }

func (p *parts) Revert(ref devmode.SnapshotRef, keepRound bool) (devmode.Snapshot, error) {
	p.note(ref, keepRound)
	return devmode.Snapshot{}, nil
}

func (p *parts) DeleteSnapshot(ref devmode.SnapshotRef) error { p.note(ref); return nil }

func (p *parts) Impersonated() []base.Address { return nil }

func (p *parts) Impersonate(account base.Address, on bool) error { p.note(account, on); return nil }

func (p *parts) Edit(e edit.Edit) (devmode.Place, error) {
	text, err := json.Marshal(e)
	p.note(string(text))
	return devmode.Place{}, err
}
