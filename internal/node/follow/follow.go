// Package follow verifies a chain outside agreement: across gates, restarts and old rules. Verifying a folder,
// auditing a peer and repairing a store all go through it.
//
// A header bears no signature, so anybody can make one. Headers verifies them with their certificates. A Follower
// does that too, and fetches and applies a block only once a certificate proves it.
package follow

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
)

// Source is a chain to follow. Nothing that it returns is believed.
type Source interface {
	// Next returns the header after a block, or io.EOF if there is none, or a restart.
	Next(_ context.Context, after *block.Tip) (block.Certified, error)
	Block(context.Context, *block.Header) (*block.Block, error)
	// Restarts returns those after a round that the node may carry out.
	Restarts(_ context.Context, after base.Round) ([]*block.Restart, error)
}

// Commitment says which blocks a Follower commits.
type Commitment uint8

const (
	// Final ones only, as a store needs from which a node will run. The chain must keep rule 6.
	Final Commitment = iota
	// Certified ones too, which suits a scratch ledger.
	Certified
	// Stored is every block, for a chain from this node's own disk. A crash can leave that without its last proof.
	Stored
)

// Follower takes a ledger along a chain. After an error it is of no more use, but the ledger is.
type Follower struct {
	// Confirmed is the hash of a block that this node once confirmed, if any. That is as good as a final certificate.
	Confirmed base.Digest

	ledger     *ledger.Ledger
	engine     sig.Engine
	source     Source
	commitment Commitment
	headers    *Headers

	open    []block.Certified // Verified, and not committed.
	proven  int               // How many of the first of those may be applied.
	applied int               // How many have been.
	head    *ledger.State     // After them.

	transactions int
}

// New starts after a ledger's last final block.
func New(l *ledger.Ledger, engine sig.Engine, source Source, commitment Commitment) *Follower {
	f := &Follower{ledger: l, engine: engine, source: source, commitment: commitment}
	f.begin()
	return f
}

func (f *Follower) begin() {
	f.head = f.ledger.Final()
	f.headers = NewHeaders(f.ledger, f.engine, f.head.Tip(), func(r base.Round) ledger.Stakes {
		return f.ledger.Stakes(f.head.Tip().Hash, r)
	})
}

// Final returns the last round that is proven final.
func (f *Follower) Final() base.Round { return f.headers.Final() }

// Opens is Headers.Opens.
func (f *Follower) Opens() bool { return f.headers.Opens() }

// Transactions returns how many the blocks had that it has applied.
func (f *Follower) Transactions() int { return f.transactions }

// Advance verifies the next header and commits what it may, or crosses a restart. It returns io.EOF at the end.
func (f *Follower) Advance(ctx context.Context) error {
	_, err := f.Verify(ctx)
	if errors.Is(err, io.EOF) {
		return f.cross(ctx)
	}
	if err != nil {
		return err
	}
	return f.Commit(ctx)
}

// Verify takes the next header from the source.
func (f *Follower) Verify(ctx context.Context) (block.Certified, error) {
	c, err := f.source.Next(ctx, f.headers.tip)
	if err != nil {
		return c, err
	}
	next := f.headers.tip.Round + 1
	if f.commitment == Final && !f.Opens() {
		return c, fmt.Errorf("round %d went ahead before the block that it rests on was final", next)
	}
	if err := f.apply(ctx, min(f.proven, f.countThrough(f.headers.params.StakeRound(next)))); err != nil {
		return c, err
	}
	if err := f.headers.Add(&c); err != nil {
		return c, err
	}
	f.take(c)
	return c, nil
}

// take adds a verified header. One that lacks a certificate holds up the later ones, until a final certificate
// covers them all.
func (f *Follower) take(c block.Certified) {
	f.open = append(f.open, c)
	follows := len(c.Certificate) > 0 && f.proven == len(f.open)-1
	if follows || c.Certificate.IsFinal(f.headers.params) || f.commitment == Stored {
		f.proven = len(f.open)
	}
}

// countThrough returns how many of the open headers are of rounds up to r.
func (f *Follower) countThrough(r base.Round) int {
	return int(min(r.Back(f.ledger.Final().Round()), base.Round(len(f.open))))
}

// Commit makes final as many of the verified blocks as its Commitment allows.
func (f *Follower) Commit(ctx context.Context) error {
	if f.commitment == Final && !f.reachesConfirmed() {
		return f.commit(ctx, f.countThrough(f.Final()))
	}
	return f.commit(ctx, f.proven)
}

// reachesConfirmed reports whether the open headers end in the confirmed block, with all that others need to
// verify them: the certificates, and at a gate the final one.
func (f *Follower) reachesConfirmed() bool {
	if len(f.open) == 0 || f.headers.tip.Hash != f.Confirmed || f.proven < len(f.open) {
		return false
	}
	params, last := f.headers.params, &f.open[len(f.open)-1]
	return !params.IsGate(last.Version, last.Round) || last.Certificate.IsFinal(params)
}

// apply fetches and applies the first so many open blocks, which are proven.
func (f *Follower) apply(ctx context.Context, count int) error {
	for ; f.applied < count; f.applied++ {
		b, err := f.source.Block(ctx, &f.open[f.applied].Header)
		if err != nil {
			return err
		}
		if err := errors.Join(txn.VerifyGroups(f.engine, b.Payset)...); err != nil {
			return fmt.Errorf("round %d: %w", b.Round, err)
		}
		if f.head, err = f.ledger.Apply(b); err != nil {
			return err
		}
		f.transactions += b.Payset.Len()
	}
	return nil
}

// commit applies all before it commits any, so that a source which withholds one leaves none without its cover.
func (f *Follower) commit(ctx context.Context, count int) error {
	if err := f.apply(ctx, count); err != nil {
		return err
	}
	for i := range f.open[:count] {
		if err := f.ledger.Commit(f.open[i].Hash(), f.open[i].Certificate); err != nil {
			return err
		}
	}
	f.open = slices.Delete(f.open, 0, count)
	f.proven -= count
	f.applied -= count
	return nil
}

// cross carries out the restart at which the source's chain ends, with the blocks that lead to it and the empty
// ones after it. It returns io.EOF if there is none.
func (f *Follower) cross(ctx context.Context) error {
	if f.proven < len(f.open) {
		return io.EOF
	}
	last := f.headers.tip
	list, err := f.source.Restarts(ctx, last.Round)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(list, func(r *block.Restart) bool { return r.Prev == last.Hash })
	if i < 0 {
		return io.EOF
	}
	if err := f.apply(ctx, len(f.open)); err != nil {
		return err
	}
	if _, err := f.ledger.CheckRestart(list[i]); err != nil {
		return err
	}
	if err := f.commit(ctx, len(f.open)); err != nil {
		return err
	}
	if err := f.ledger.CommitRestart(list[i]); err != nil {
		return err
	}
	if err := f.ledger.Resume(); err != nil {
		return err
	}
	f.transactions += list[i].Payset.Len()
	f.begin()
	return nil
}
