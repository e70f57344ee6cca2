package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

var errForged = errors.New("its branch is forged")

// branch is a peer's chain after a fork.
type branch interface {
	Next(context.Context) (block.Certified, error)
	Block(context.Context, *block.Header) (*block.Block, error)
}

// judge verifies a rival branch by its own stake tables, up to its first final block.
// That conflicts with this node's chain if a block after the fork is final there too.
func judge(ctx context.Context, ours lotteries, fork base.Round, rival branch) (*agreement.Halt, error) {
	disk, params := ours.ledger.Store(), ours.ledger.Genesis().Params
	var conflict agreement.Halt
	for r, _ := disk.Last(); !conflict.Ours.Certificate.IsFinal(params); r-- {
		var err error
		if conflict.Ours, err = disk.Certified(r); err != nil || r <= fork {
			return nil, err
		}
	}
	var err error
	if conflict.Theirs, err = firstFinal(ctx, ours, fork, rival); err != nil {
		return nil, err
	}
	return &conflict, nil
}

// firstFinal needs only headers if the rival keeps rule 6, since the tables up to its first final block are this node's own.
func firstFinal(ctx context.Context, ours lotteries, fork base.Round, rival branch) (c block.Certified, err error) {
	disk, params := ours.ledger.Store(), ours.ledger.Genesis().Params
	parent, err := disk.Tip(fork)
	if err != nil {
		return c, err
	}
	past, err := ours.ledger.Past(ctx, fork)
	if err != nil {
		return c, err
	}
	var seen []block.Certified
	proven := agreement.ProgressFrom(fork)
	for {
		if c, err = rival.Next(ctx); err != nil {
			return c, err
		}
		stakes := past.Stakes(c.Round)
		if seen = append(seen, c); !stakes.Known() {
			return firstFinalByReplay(ctx, ours, fork, seen, rival)
		}
		var seeded block.Header
		if r := params.SeedRound(c.Round); r > fork {
			seeded = seen[r-fork-1].Header
		} else if seeded, err = disk.Header(r); err != nil {
			return c, err
		}
		if _, err := agreement.VerifyStored(params, ours.network.Lottery(stakeTable{stakes}, seeded.Seed), parent, &c); err != nil {
			return c, fmt.Errorf("%w: %w", errForged, err)
		}
		if proven.Add(params, &parent.Header, &c); proven.Final > fork {
			return c, nil
		}
		parent = parent.Extend(c.Header)
	}
}

// firstFinalByReplay is for a branch that has outgrown the look-back, as one of rules version 1 can.
// Its tables then come from its own blocks. The certificates seen so far are too costly to forge, so the work is warranted.
func firstFinalByReplay(ctx context.Context, ours lotteries, fork base.Round, seen []block.Certified, rival branch) (c block.Certified, err error) {
	disk := ours.ledger.Store()
	if disk.First() > 1 {
		return c, fmt.Errorf("a branch from round %d is deeper than the look-back, and the chain before it is %w", fork, store.ErrPruned)
	}
	scratch, err := newReplay(ours.ledger.Genesis())
	if err != nil {
		return c, err
	}
	defer scratch.close()
	for scratch.Rounds < fork {
		if err := errors.Join(ctx.Err(), scratch.stored(disk)); err != nil {
			return c, err
		}
	}
	for proven := agreement.ProgressFrom(fork); ; {
		if len(seen) > 0 {
			c, seen = seen[0], seen[1:]
		} else if c, err = rival.Next(ctx); err != nil {
			return c, err
		}
		if err := scratch.verify(&c); err != nil {
			return c, fmt.Errorf("%w: %w", errForged, err)
		}
		if proven.Add(ours.ledger.Genesis().Params, &scratch.ledger.Final().Tip().Header, &c); proven.Final > fork {
			return c, nil
		}
		b, err := rival.Block(ctx, &c.Header)
		if err != nil {
			return c, err
		}
		if err := scratch.commit(b, c.Certificate); err != nil {
			return c, err
		}
	}
}
