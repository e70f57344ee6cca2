package index

import (
	"encoding/binary"
	"errors"
	"slices"
	"sort"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// walkBlock visits the transactions of a final block, and returns its payout if it has one.
// An entry is good until visit returns.
func walkBlock(l *ledger.Ledger, r base.Round, visit func(*Entry)) (*block.Header, *payout, error) {
	b, err := l.ReadBlock(r)
	if err != nil {
		return nil, nil, err
	}
	k, err := l.Store().FinalBlock(r)
	if err != nil {
		return nil, nil, err
	}
	applied, err := l.Applied(r)
	if err != nil {
		return nil, nil, err
	}
	var (
		e      = Entry{Place: Place{Round: r}, Time: k.Time, Txn: new(txn.Signed)}
		effect movement.Effect
		fees   base.Amount
	)
	for _, g := range k.Payset {
		for i := range g.Entries {
			g.Decode(i, e.Txn)
			e.Applied = applied[int(e.Offset)]
			if err := e.readMovements(b, &effect); err != nil {
				return nil, nil, err
			}
			visit(&e)
			fees += e.Txn.Fee + (*avm.Effects)(&e.Applied).InnerFees()
			e.InnerBefore += e.innerCount()
			e.Offset++
		}
	}
	if fees == 0 {
		return &k.Header, nil, nil
	}
	reward := &payout{Place: e.Place, time: k.Time, innerBefore: e.InnerBefore, proposer: k.Proposer, fees: fees}
	return &k.Header, reward, nil
}

// readMovements keeps them in the room of an effect.
func (e *Entry) readMovements(b *ledger.BlockReader, room *movement.Effect) error {
	err := b.ReadEffect(int(e.Offset), movement.ContextOf(e.Txn), room)
	if errors.Is(err, ledger.ErrNoMovements) {
		return nil
	}
	e.Movements = room.Movements
	return err
}

// EntryOf returns one of a block's transactions without its movements or InnerBefore.
func EntryOf(b *ledger.BlockReader, c *ledger.Confirmation) Entry {
	at := Place{Round: c.Round, Offset: uint32(c.Index)}
	return Entry{Place: at, Time: b.Header.Time, Applied: c.Applied, Txn: c.Txn}
}

// ReadEntry is EntryOf by an offset, with the movements if the node has them.
func ReadEntry(b *ledger.BlockReader, offset int) (Entry, error) {
	c, err := b.Transaction(offset)
	if err != nil {
		return Entry{}, err
	}
	e := EntryOf(b, &c)
	err = e.readMovements(b, new(movement.Effect))
	return e, err
}

// ReadBlock returns a final block as entries. It needs no index.
func ReadBlock(l *ledger.Ledger, r base.Round) (*block.Header, []Entry, error) {
	header, entries, _, err := readBlock(l, r)
	return header, entries, err
}

func readBlock(l *ledger.Ledger, r base.Round) (_ *block.Header, entries []Entry, _ *payout, _ error) {
	header, reward, err := walkBlock(l, r, func(e *Entry) {
		kept := *e
		kept.Txn, kept.Movements = new(*e.Txn), slices.Clone(e.Movements)
		entries = append(entries, kept)
	})
	return header, entries, reward, err
}

// innerCounts has two numbers for each of a block's transactions that has inner ones: its offset, and how many
// the block has up to and with it. It spares decoding them all for the offset that Algorand's indexer shows.
type innerCounts []byte

const innerCountBytes = 4 + 4

func (c innerCounts) add(e *Entry) innerCounts {
	if n := e.innerCount(); n > 0 {
		return codec.Append32(codec.Append32(c, e.Offset), e.InnerBefore+n)
	}
	return c
}

func (c innerCounts) before(offset uint32) uint32 {
	earlier := sort.Search(len(c)/innerCountBytes, func(i int) bool {
		return binary.BigEndian.Uint32(c[i*innerCountBytes:]) >= offset
	})
	if earlier == 0 {
		return 0
	}
	return binary.BigEndian.Uint32(c[earlier*innerCountBytes-4:])
}

// shelf reads what places point to. It keeps the last block open, and is for one goroutine.
type shelf struct {
	x      *Index
	block  *ledger.BlockReader
	counts innerCounts
	ahead  map[Place]Entry
}

func (s *shelf) open(r base.Round) error {
	if s.block != nil && s.block.Header.Round == r {
		return nil
	}
	counts, _, err := s.x.store.Get(store.IndexInner.At(r))
	if err != nil {
		return err
	}
	s.counts = counts
	s.block, err = s.x.ledger.ReadBlock(r)
	return err
}

// entry fails with store.ErrNotFound for the place of a payout.
func (s *shelf) entry(p Place) (Entry, error) {
	if e, isRead := s.ahead[p]; isRead {
		return e, nil
	}
	if err := s.open(p.Round); err != nil {
		return Entry{}, err
	}
	e, err := ReadEntry(s.block, int(p.Offset))
	e.InnerBefore = s.counts.before(p.Offset)
	return e, err
}

// payout returns that of a round, or nil.
func (s *shelf) payout(r base.Round) (*payout, error) {
	if err := s.open(r); err != nil {
		return nil, err
	}
	reward, err := s.block.Reward()
	if errors.Is(err, ledger.ErrNoMovements) {
		_, p, err := walkBlock(s.x.ledger, r, func(*Entry) {})
		return p, err
	} else if reward == nil {
		return nil, err
	}
	n, err := s.block.Len()
	return &payout{
		Place:       Place{Round: r, Offset: uint32(n)},
		time:        s.block.Header.Time,
		innerBefore: s.counts.before(uint32(n)),
		proposer:    reward.To.Account,
		fees:        base.Amount(reward.Amount),
	}, err
}
