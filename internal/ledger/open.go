package ledger

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

var networkKey = store.Meta.Key([]byte("network"))

// Open returns the ledger in a store, and writes round 0 if the store is new.
func Open(s *store.Store, g *genesis.Genesis) (*Ledger, error) { return open(s, g, nil) }

func open(s *store.Store, g *genesis.Genesis, dev *DevOptions) (*Ledger, error) {
	l := &Ledger{store: s, genesis: g, genesisHash: g.Hash(), constants: books.ConstantsOf(g), cache: newAccountCache()}
	l.requirements = txn.Requirements{GenesisID: g.ID(), GenesisHash: l.genesisHash, MaxValidity: g.Params.MaxValidity}
	if dev != nil {
		l.dev, l.fork = dev, dev.Fork
	}
	if err := claim(s, g, l.genesisHash); err != nil {
		return nil, err
	}
	if err := ResumeInstall(s); err != nil {
		return nil, err
	}
	if err := l.begin(); err != nil {
		return nil, err
	}
	if err := l.load(); err != nil {
		return nil, err
	}
	return l, nil
}

// claim ties a new store to a network, and refuses one that belongs to another.
func claim(s *store.Store, g *genesis.Genesis, hash base.Digest) error {
	owner, found, err := s.Get(networkKey)
	switch {
	case err != nil || bytes.HasPrefix(owner, hash[:]):
		return err
	case found:
		var other base.Digest
		name := owner[copy(other[:], owner):]
		return fmt.Errorf("the data folder belongs to network %q with genesis hash %s, not to %q with %s",
			name, other, g.Network, hash)
	}
	b := s.NewBatch()
	b.Set(networkKey, append(hash[:], g.Network...))
	return s.WriteUnsynced(b)
}

// begin writes the first block, unless the store has it.
func (l *Ledger) begin() error {
	switch last, started := l.store.Last(); {
	case l.fork != nil && last < l.fork.Round:
		return l.writeForkStart()
	case !started:
		return l.writeGenesis()
	}
	return nil
}

// writeGenesis may be cut short and run again: the store has no round until its last write.
func (l *Ledger) writeGenesis() error {
	if err := l.genesis.Validate(); err != nil {
		return err
	}
	w := l.store.NewBulk()
	writeRound(w, &l.constants, eval.Genesis(l.genesis), replay.Record{})
	if err := w.Flush(); err != nil {
		return err
	}
	first := &block.Block{Header: block.GenesisTip(l.genesisHash, l.genesis.Time, l.genesis.Rules()).Header}
	return l.store.Commit(l.store.NewBatch(), new(block.Tip), first, nil, nil)
}

func (l *Ledger) load() error {
	last, _ := l.store.Last()
	tip, err := l.store.Tip(last)
	if err != nil {
		return err
	}
	if err := l.beginListing(last); err != nil {
		return err
	}
	if l.voters, err = loadVoters(l.store, &l.constants, last); err != nil {
		return err
	}
	if l.index, err = replay.Open(l.store, last, l.genesis.Params.MaxValidity, replay.DefaultMemoryBytes); err != nil {
		return err
	}
	agenda := governance.AgendaOf(l.genesis)
	_, err = l.store.View(agendaKey, func(value []byte) (err error) {
		agenda, err = decodeStored(l.store, value, "the agenda", func(r *codec.Reader) *governance.Agenda {
			return governance.ReadAgenda(r, l.genesis.Params)
		})
		return err
	})
	if err != nil {
		return err
	}
	final := l.newState(tip, nil, eval.Unchanged(last, l.voters.round(last).totals, agenda))
	if final.supply, err = l.loadSupply(); err != nil {
		return err
	}
	l.final.Store(final)
	l.states = map[base.Digest]*State{tip.Hash: final}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	if err := l.resumeCheckpoint(); err != nil {
		l.cancel()
		return err
	}
	if err := l.resumeFilling(); err != nil {
		return errors.Join(err, l.Close())
	}
	return nil
}
