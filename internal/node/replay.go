package node

import (
	"errors"
	"fmt"
	"os"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
)

// replay checks a chain from the genesis, in a temporary ledger.
type replay struct {
	Verified
	lotteries
	proven    agreement.Progress
	unfounded error // The first round that counted under the stakes of a block that was not final.
	close     func()
}

func newReplay(g *genesis.Genesis) (*replay, error) {
	dir, err := os.MkdirTemp("", "allot-verify-")
	if err != nil {
		return nil, err
	}
	l, closeChain, err := openChain(dir, g)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &replay{lotteries: newLotteries(l, sig.Fastest), close: func() { closeChain(); _ = os.RemoveAll(dir) }}, nil
}

// stored checks and commits the next round of a store.
func (r *replay) stored(from *store.Store) error {
	certified, err := from.Certified(r.Rounds + 1)
	if err != nil {
		return err
	}
	if certified.IsRestart() {
		return r.restart(from, &certified)
	}
	if certified.Round == 1 && !certified.IsEmpty() && certified.Credential == (sig.VRFProof{}) {
		return errors.New("the chain was made in developer mode, so it has no lotteries or votes to verify")
	}
	if err := r.verify(&certified); err != nil {
		return err
	}
	b, err := from.FinalBlock(certified.Round)
	if err != nil {
		return err
	}
	return r.commit(b, certified.Certificate)
}

// verify checks the header and the certificate of the next round.
func (r *replay) verify(c *block.Certified) error {
	next, params, parent := r.Rounds+1, r.ledger.Genesis().Params, r.ledger.Final().Tip()
	if r.unfounded == nil && !r.proven.Opens(params, &parent.Header) {
		r.unfounded = fmt.Errorf("every block replays and the balances match, but the chain is proven final only through round %d: "+
			"round %d went ahead before the block that it rests on was final, so another branch could have done the same; "+
			"compare the hash of a later block with the other operators", r.Final, next)
	}
	_, err := agreement.VerifyStored(params, r.Lottery(next, parent.Hash, r.Seed(params.SeedRound(next))), parent, c)
	return err
}

// restart checks and commits a restart, with the empty blocks after it.
func (r *replay) restart(from *store.Store, c *block.Certified) error {
	b, err := from.FinalBlock(c.Round)
	if err != nil {
		return err
	}
	if err := r.ledger.CommitRestart(block.RestartOf(b, c.Certificate)); err != nil {
		return err
	}
	err = r.ledger.Resume()
	r.Rounds, r.Payments = r.ledger.Final().Round(), r.Payments+b.Payset.Len()
	if r.Restarts = append(r.Restarts, config.TrustedBlock{Round: c.Round, Hash: c.Hash()}); r.unfounded == nil {
		r.Final, r.proven = r.Rounds, agreement.ProgressFrom(r.Rounds)
	}
	return err
}

// commit checks and applies the payments of a verified header.
func (r *replay) commit(b *block.Block, certificate block.Certificate) error {
	if err := errors.Join(txn.VerifyGroups(sig.Fastest, b.Payset)...); err != nil {
		return fmt.Errorf("round %d: %w", b.Round, err)
	}
	if _, err := r.ledger.Apply(b); err != nil {
		return err
	}
	r.Rounds, r.Payments = b.Round, r.Payments+b.Payset.Len()
	if r.unfounded == nil {
		r.proven.Add(r.ledger.Genesis().Params, &r.ledger.Final().Tip().Header, &block.Certified{Header: b.Header, Certificate: certificate})
		r.Final = r.proven.Final
	}
	return r.ledger.Commit(b.Hash(), certificate)
}
