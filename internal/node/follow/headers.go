package follow

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/lotteries"
)

// Errors that callers tell apart.
var (
	// ErrForged marks a header or a certificate that no honest node would serve.
	ErrForged = errors.New("the chain is forged")
	// ErrOtherChain marks a chain that does not build on the one followed so far.
	ErrOtherChain = errors.New("the peers' chain is not this node's")
	// ErrNoStakes marks a header that cannot be verified, since the table that weighs its round is not at hand.
	ErrNoStakes = errors.New("its stake table is not known")
)

// Tables returns the stake table of a round. It may be one that is not Known.
type Tables func(base.Round) ledger.Stakes

// Headers verifies a chain of headers and their certificates, one round after another. It needs no block.
type Headers struct {
	params genesis.Params
	disk   *store.Store
	draws  lotteries.Source
	tables Tables

	tip      *block.Tip
	progress agreement.Progress
	seeds    []block.Seed // Of the latest headers up to tip, as far back as a lottery looks. The disk has older ones.
}

// NewHeaders starts after one of a ledger's final blocks.
func NewHeaders(l *ledger.Ledger, engine sig.Engine, after *block.Tip, tables Tables) *Headers {
	return &Headers{
		params:   l.Genesis().Params,
		disk:     l.Store(),
		draws:    lotteries.New(l, engine),
		tables:   tables,
		tip:      after,
		progress: agreement.ProgressFrom(after.Round),
	}
}

// Tip returns the last header that has been verified.
func (h *Headers) Tip() *block.Tip { return h.tip }

// Final returns the last round that the certificates so far prove final.
func (h *Headers) Final() base.Round { return h.progress.Final }

// Opens reports whether the next round may count, which it may once the block that it rests on is final (rule 6).
// Chains of rules version 1 can break that rule, so Add leaves it to the caller.
func (h *Headers) Opens() bool { return h.progress.Opens(h.params, &h.tip.Header) }

// Add verifies the next header. One without a certificate passes where a later one may cover it, and proves nothing.
func (h *Headers) Add(c *block.Certified) error {
	next := h.tip.Round + 1
	if c.Prev != h.tip.Hash {
		return fmt.Errorf("round %d: %w", next, ErrOtherChain)
	}
	stakes := h.tables(next)
	if !stakes.Known() {
		return fmt.Errorf("round %d: %w", next, ErrNoStakes)
	}
	seed, err := h.seedOf(h.params.SeedRound(next))
	if err != nil {
		return err
	}
	if _, err := agreement.VerifyStored(h.params, h.draws.With(stakes, seed), h.tip, c); err != nil {
		return fmt.Errorf("%w: %w", ErrForged, err)
	}
	h.progress.Add(h.params, &h.tip.Header, c)
	h.tip = h.tip.Extend(c.Header)
	h.seeds = append(h.seeds, c.Seed)
	if base.Round(len(h.seeds)) > next+1-h.params.SeedRound(next+1) {
		h.seeds = h.seeds[1:]
	}
	return nil
}

func (h *Headers) seedOf(r base.Round) (block.Seed, error) {
	if back, kept := h.tip.Round-r, base.Round(len(h.seeds)); back < kept {
		return h.seeds[kept-1-back], nil
	}
	header, err := h.disk.Header(r)
	return header.Seed, err
}
