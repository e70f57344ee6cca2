package voter

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
)

// ErrOtherBranch marks a restart that does not follow a block of the branch which the machine is on.
var ErrOtherBranch = errors.New("its chain has taken another way since")

// Turn is what a restart may do with the machine and the keys. No vote is cast while it lasts.
type Turn struct{ loop *loop }

// InTurn runs a function on the loop. The Turn is good only until that returns.
func (v *Voter) InTurn(f func(*Turn) error) error {
	return v.do(func(l *loop) error {
		turn := &Turn{loop: l}
		defer func() { turn.loop = nil }()
		l.publishKeys() // So that Keys is exact meanwhile.
		return f(turn)
	})
}

// SignRestart adds the signature of one of the node's keys, and pledges all of them.
// It refuses a restart after which they could not vote, or that drops the block which they build on.
func (t *Turn) SignRestart(key *keyring.Info, r *block.Restart, memory block.Memory) (*block.Restart, error) {
	l := t.loop
	if l.head.Hash != r.Prev {
		return nil, fmt.Errorf("it does not follow this node's block %d, which may be confirmed elsewhere; "+
			"all must run `allot restart` again", l.head.Round)
	}
	if next := l.keys.Next().Round; next > r.Round+l.Ledger.Genesis().Params.RestartRounds()+1 {
		return nil, fmt.Errorf("this node's keys are at round %d, so they could not vote after it; "+
			"if no node has the blocks up to there, stop this one, move keys/ away, start it, and use --new-key", next)
	}
	i := slices.IndexFunc(l.keys.Keys(), func(k *keyring.Key) bool { return k.Public() == key.Public })
	if i < 0 {
		return nil, fmt.Errorf("the key %s is no longer loaded", key.Path)
	}
	defer l.publishKeys()
	return l.keys.SignRestart(l.keys.Keys()[i], r, memory)
}

// CarryOut commits the certified blocks that lead to a restart, then the restart, and starts a new machine after it.
func (t *Turn) CarryOut(r *block.Restart) error {
	l := t.loop
	leading, found := l.blocksUpTo(r.Prev)
	if !found {
		return ErrOtherBranch
	}
	for _, c := range leading {
		l.Do(agreement.Commit{Hash: c.Hash(), Certified: c})
	}
	// The old machine now knows less than the ledger, so any failure from here on stops the node.
	if err := l.commitRestart(r); err != nil {
		l.Fail(err)
		return err
	}
	l.publishKeys()
	l.Log.Warn("the network has restarted",
		"round", r.Round, "hash", r.Hash(), "voters", len(r.Stay), "resumes_in_round", l.head.Round+1)
	t.Rejoin()
	return nil
}

// blocksUpTo returns the certified blocks that are not committed, up to one with a hash.
// There are none if that is the last committed block.
func (l *loop) blocksUpTo(hash base.Digest) (blocks []block.Certified, found bool) {
	chain := l.replica.Tentative()
	if len(chain) == 0 {
		return nil, l.replica.Status().Head.Hash == hash
	}
	last := slices.IndexFunc(chain, func(c block.Certified) bool { return c.Hash() == hash })
	return chain[:last+1], last >= 0 || chain[0].Prev == hash
}

func (l *loop) commitRestart(r *block.Restart) error {
	if r.Round > 1 {
		if err := l.Ledger.Wait(l.ctx, r.Round-2); err != nil {
			return err
		}
	}
	if err := l.Ledger.CommitRestart(r); err != nil {
		return err
	}
	if err := l.Ledger.Resume(); err != nil {
		return err
	}
	return l.resume()
}

// Rejoin wakes a machine that has missed its events.
func (t *Turn) Rejoin() {
	l := t.loop
	l.pending = false
	l.handle(agreement.Tick{})
	for _, peer := range l.Net.Peers() {
		l.handle(agreement.Joined{Peer: peer})
	}
}
