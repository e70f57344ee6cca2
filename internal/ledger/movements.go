package ledger

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// chunkEffects is how many transactions share a record of their effects, so that reading one costs little.
const chunkEffects = 128

// ErrNoMovements marks a block of an older store that has not been given its movements.
var ErrNoMovements = errors.New("this node lacks its movements")

// writeEffects stores those of a block that has transactions. The reward follows them, as if it were one more.
func writeEffects(w writer, k *block.Block, read func(index int, e *movement.Effect), reward *movement.Movement) {
	var (
		e          movement.Effect
		chunk, one []byte
		index      int
	)
	add := func(c movement.Context, isLast bool) {
		one = e.AppendStored(one[:0], &c)
		chunk = append(codec.AppendVarying(chunk, uint64(len(one))), one...)
		if isLast || index%chunkEffects == chunkEffects-1 {
			w.Set(store.Effects.At(k.Round, uint64(index/chunkEffects)), chunk)
			chunk = chunk[:0]
		}
		index++
	}
	for _, g := range k.Payset {
		for i := range g.Entries {
			read(index, &e)
			add(movement.ContextOfEntry(&g.Entries[i]), false)
		}
	}
	e = movement.Effect{}
	if reward != nil {
		e.Movements = []movement.Movement{*reward}
	}
	add(movement.Context{Receiver: k.Proposer}, true)
}

// effectChunk is one such record, taken apart.
type effectChunk struct {
	number  int
	effects [][]byte
}

func readEffectChunk(r *codec.Reader) (effects [][]byte) {
	for r.Len() > 0 {
		effects = append(effects, r.Take(int(r.Varying(uint64(r.Len())))))
	}
	return effects
}

// ReadEffect sets e to what the transaction at an index did. It reuses the room of e's movements.
func (b *BlockReader) ReadEffect(index int, c movement.Context, e *movement.Effect) error {
	s, r, number := b.ledger.store, b.Header.Round, index/chunkEffects
	if b.chunk.effects == nil || b.chunk.number != number {
		if r < base.Round(b.ledger.movedFrom.Load()) {
			return fmt.Errorf("block %d: %w", r, ErrNoMovements)
		}
		value, _, err := s.Get(store.Effects.At(r, uint64(number)))
		if err != nil {
			return err
		}
		b.chunk.number = number
		if b.chunk.effects, err = decodeStored(s, value, "a block's effects", readEffectChunk); err != nil {
			return err
		}
	}
	if index%chunkEffects >= len(b.chunk.effects) {
		if r < s.First() {
			return fmt.Errorf("block %d: %w", r, store.ErrPruned)
		}
		return s.Damaged(fmt.Errorf("the effect of transaction %d of block %d is missing", index, r))
	}
	in := codec.NewReader(b.chunk.effects[index%chunkEffects])
	e.ReadStored(in, &c)
	if err := in.Done("a transaction's effect"); err != nil {
		return s.Damaged(fmt.Errorf("block %d: %w", r, err))
	}
	return nil
}

// Effect returns what one of the block's transactions did.
func (b *BlockReader) Effect(c *Confirmation) (e movement.Effect, _ error) {
	err := b.ReadEffect(c.Index, movement.ContextOf(c.Txn), &e)
	return e, err
}

// Reward returns the payment of the block's fees to its proposer, or nil if it has none.
func (b *BlockReader) Reward() (*movement.Movement, error) {
	n, err := b.Len()
	if err != nil || n == 0 {
		return nil, err
	}
	var e movement.Effect
	err = b.ReadEffect(n, movement.Context{Receiver: b.Header.Proposer}, &e)
	if err != nil || len(e.Movements) == 0 {
		return nil, err
	}
	return &e.Movements[0], nil
}

// Effects visits those of all the transactions of k, which is the reader's block. Each is good until visit returns.
func (b *BlockReader) Effects(k *block.Block, visit func(index int, e *movement.Effect)) error {
	var e movement.Effect
	index := 0
	for _, g := range k.Payset {
		for i := range g.Entries {
			if err := b.ReadEffect(index, movement.ContextOfEntry(&g.Entries[i]), &e); err != nil {
				return err
			}
			visit(index, &e)
			index++
		}
	}
	return nil
}

// Movements visits all those of a final round in order, the genesis too. Each is good until visit returns.
func (l *Ledger) Movements(r base.Round, visit func(*movement.Movement)) error {
	if r == 0 {
		for i := range l.genesis.Alloc {
			if m := l.GenesisMovement(i); m != nil {
				visit(m)
			}
		}
		return nil
	}
	b, err := l.ReadBlock(r)
	if err != nil {
		return err
	}
	k, err := l.store.FinalBlock(r)
	if err != nil {
		return err
	}
	err = b.Effects(k, func(_ int, e *movement.Effect) {
		for i := range e.Movements {
			visit(&e.Movements[i])
		}
	})
	if err != nil {
		return err
	}
	reward, err := b.Reward()
	if reward != nil {
		visit(reward)
	}
	return err
}

// GenesisMovement returns that of the genesis's account at an index, or nil if it got nothing.
func (l *Ledger) GenesisMovement(index int) *movement.Movement {
	a := &l.genesis.Alloc[index]
	if a.Amount == 0 {
		return nil
	}
	amount := base.Units(a.Amount)
	to := movement.Side{Account: a.Address, Balance: amount}
	return &movement.Movement{Kind: movement.Genesis, Amount: amount, To: to}
}

// MovementsFrom returns the first round from which the node has every movement.
func (l *Ledger) MovementsFrom() base.Round {
	return max(l.store.First(), base.Round(l.movedFrom.Load()))
}

// AwaitMovements returns once an older store's blocks have been given their movements, or with ctx's error.
func (l *Ledger) AwaitMovements(ctx context.Context) error {
	select {
	case <-l.filled:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Balance returns what an account has of an asset, or of movement.Coins.
func (s *State) Balance(account base.Address, asset base.AssetID) (base.Units, error) {
	if asset == movement.Coins {
		a, err := s.Account(account)
		return base.Units(a.Balance), err
	}
	h, _, err := money.HoldingOf(s, account, asset)
	return h.Amount, err
}
