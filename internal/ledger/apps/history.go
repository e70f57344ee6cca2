package apps

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// blockKey names a record of the state, since a node that joined by snapshot has no earlier blocks.
func blockKey(r base.Round) books.Key {
	return books.KindBlock.Key().Number(uint64(r % avm.BlockWindow))
}

// KeepBlock stores what later programs may ask about a block. It comes after the block's last transaction.
func KeepBlock(d *books.Draft, h *block.Header) error {
	b := codec.Append64(make([]byte, 0, 161), h.Round)
	b = append(b, h.Seed[:]...)
	b = append(b, h.Prev[:]...)
	b = append(b, h.Proposer[:]...)
	b = codec.Append64(b, h.Time)
	b = codec.Append64(b, d.Accounts.Fees())
	b = codec.Append64(b, d.Counter())
	b = append(b, byte(h.Version))
	r := rules.Nearest(h.Version)
	if r.Machine13 {
		b = append(b, h.PaysetRoot[:]...)
	}
	if r.Incentives && !h.IsEmpty() {
		if err := d.Records.Set(proposedKey(h.Proposer), codec.Append64(nil, h.Round)); err != nil {
			return err
		}
	}
	return d.Records.Set(blockKey(h.Round), b)
}

func proposedKey(account base.Address) books.Key { return books.KindProposed.Key().Address(account) }

// LastProposed returns the last round that an account has led under rules with Incentives, or 0.
func LastProposed(from books.Records, account base.Address) (base.Round, error) {
	round, _, err := books.ReadRecord(from, proposedKey(account), (*codec.Reader).Uint64)
	return base.Round(round), err
}

// blockOf returns the block that is kept in a round's record, and which round that is of.
func blockOf(from books.Records, round base.Round, p genesis.Protocol) (b avm.Block, held base.Round, err error) {
	b, _, err = books.ReadRecord(from, blockKey(round), func(r *codec.Reader) (b avm.Block) {
		held = base.Round(r.Uint64())
		r.Fill(b.Seed[:])
		r.Fill(b.Parent[:])
		r.Fill(b.Proposer[:])
		b.Time = r.Uint64() / 1000
		b.Fees = base.Amount(r.Uint64())
		b.Counter = r.Uint64()
		b.Protocol = fmt.Sprintf("allot-v%d-protocol-%d", r.Byte(), p)
		if r.Len() > 0 {
			r.Fill(b.PaysetRoot[:])
		}
		return b
	})
	return b, held, err
}
