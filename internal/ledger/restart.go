package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// Signers maps each voter who stays in a restart to the key with which they sign it.
type Signers map[base.Address]sig.PublicKey

// CheckRestart checks a restart and the signatures that it has so far. It changes nothing.
func (l *Ledger) CheckRestart(r *block.Restart) (Signers, error) {
	_, _, signers, err := l.evaluateRestart(r)
	return signers, err
}

func (l *Ledger) evaluateRestart(r *block.Restart) (*State, *eval.Delta, Signers, error) {
	parent := l.State(r.Prev)
	if parent == nil {
		return nil, nil, nil, fmt.Errorf("block %d %w", r.Round, ErrNoParent)
	}
	if err := errors.Join(r.Check(parent.tip), errors.Join(txn.VerifyGroups(sig.Library, r.Payset)...)); err != nil {
		return nil, nil, nil, invalid(r.Block, err)
	}
	e, err := l.addPayset(parent, r.Block)
	if err != nil {
		return nil, nil, nil, err
	}
	keys, err := e.Restart(r.Hash(), r.Stay)
	if err != nil {
		return nil, nil, nil, refused(r.Block, err)
	}
	signers := Signers{}
	for i, voter := range r.Stay {
		signers[voter] = sig.PublicKey(keys[i])
	}
	for i, v := range r.Signatures {
		key, stays := signers[v.Voter]
		inOrder := i == 0 || r.Signatures[i-1].Voter.Compare(v.Voter) < 0
		if !stays || !inOrder || !r.Verify(v, key) {
			return nil, nil, nil, invalid(r.Block, fmt.Errorf("the signature of %s is invalid", v.Voter))
		}
	}
	delta, err := e.Seal(&r.Header)
	return parent, delta, signers, err
}

// CommitRestart makes a restart final that follows the last final block, and that all who stay have signed.
// The caller has the operator's consent, and calls Resume next.
func (l *Ledger) CommitRestart(r *block.Restart) error {
	if !r.IsComplete() {
		return invalid(r.Block, fmt.Errorf("%d of its %d voters have signed it", len(r.Signatures), len(r.Stay)))
	}
	parent, delta, _, err := l.evaluateRestart(r)
	if err != nil {
		return err
	}
	s, err := l.attach(parent, r.Block, delta)
	if err != nil {
		return err
	}
	return l.Commit(s.tip.Hash, r.Signatures)
}

// Resume commits any of the empty blocks after a restart that are still missing.
func (l *Ledger) Resume() error {
	for final := l.Final(); final.Round() < final.Agenda().Resumes(); final = l.Final() {
		s, err := l.Apply(block.New(final.tip.Empty(), nil))
		if err != nil {
			return err
		}
		if err := l.Commit(s.tip.Hash, nil); err != nil {
			return err
		}
	}
	return nil
}

// RestartAfter returns the first restart after a round, or nil if there is none.
func (l *Ledger) RestartAfter(round base.Round) (*block.Restart, error) {
	rounds := l.Final().Agenda().Restarts
	i, _ := slices.BinarySearch(rounds, round+1)
	if i == len(rounds) {
		return nil, nil
	}
	k, err := l.store.FinalBlock(rounds[i])
	if err != nil {
		return nil, err
	}
	c, err := l.store.Certified(rounds[i])
	return block.RestartOf(k, c.Certificate), err
}

// InRestart reports whether the block of a round is a restart, or one of the empty blocks that follow it.
func (s *State) InRestart(round base.Round) bool {
	a := s.Agenda()
	i, _ := slices.BinarySearch(a.Restarts, round+1)
	return i > 0 && round <= a.Restarts[i-1]+a.Params.RestartRounds()
}
