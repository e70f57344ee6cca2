package restart

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// risk is what a node can tell of whether a restart drops a confirmed block.
type risk struct {
	// memory is what each voter who stays has said, or else what this node would say for them,
	// or else what they may yet say.
	memory      map[base.Address]block.Memory
	remembering float64 // The share of those who remember.
	reason      string  // Why it may drop one, or "".
}

func (r risk) check(giveUp bool) error {
	if r.reason == "" || giveUp {
		return nil
	}
	return health.MayDrop(r.reason)
}

func (s *Restarter) riskOf(r *block.Restart) (risk, error) {
	parent := s.Ledger.State(r.Prev)
	if parent == nil {
		return risk{}, fmt.Errorf("block %d %w", r.Round, ledger.ErrNoParent)
	}
	witnesses, keys := WitnessesAfter(s.Ledger, parent), s.Voter.Keys()
	speaking := withoutStandbys(parent, keys)
	mayLackLock := s.Voter.Standing().MayLackLock
	found, signs := risk{memory: map[base.Address]block.Memory{}}, false
	isOwn := func(voter base.Address) bool {
		return slices.ContainsFunc(speaking, func(k keyring.Info) bool { return k.Address == voter })
	}
	var remembering []base.Address
	for _, voter := range r.Stay {
		memory, signed := r.MemoryOf(voter)
		if isOwn(voter) && (!signed || memory == block.Forgets && !r.IsComplete()) {
			signs, memory = signs || !signed, block.Forgets
			if !mayLackLock {
				memory = witnesses.MemoryOf(voter, keys)
			}
		}
		found.memory[voter] = memory
		if memory == block.Remembers {
			remembering = append(remembering, voter)
		}
	}
	share, enough := witnesses.Remembering(remembering)
	found.remembering = share
	needed := float64(s.params.Committee-s.params.Threshold) / float64(s.params.Committee)
	switch {
	case signs && witnesses.SawBlock(keys):
		found.reason = fmt.Sprintf("this node has seen block %d certified but lacks it, "+
			"and it may be confirmed elsewhere; connect the node to all who stay, and run `allot restart` again",
			r.Round)
	case !enough && share > needed:
		found.reason = fmt.Sprintf("%s of the stake stays with keys that remember, and the rest, "+
			"being in many small accounts, could have made a block final by luck", health.Percent(share))
	case !enough:
		found.reason = fmt.Sprintf("%s of the stake stays with keys that remember, and it takes over %s to rule "+
			"that out; a key that is new, a restored copy, or on another machine does not count",
			health.Percent(share), health.Percent(needed))
		mayYetSign := func(g *txn.Group) bool { return !r.Signed(g.Entries[0].Sender) && !isOwn(g.Entries[0].Sender) }
		if slices.ContainsFunc(r.Payset, mayYetSign) {
			found.reason += "; let those who bring a new key sign first, since they may still have their former one"
		}
	}
	return found, nil
}

// withoutStandbys leaves out the keys whose account's other node signs a restart, and says what it remembers.
func withoutStandbys(parent *ledger.State, keys []keyring.Info) []keyring.Info {
	return slices.DeleteFunc(slices.Clone(keys), func(k keyring.Info) bool {
		account, _ := parent.Account(k.Address) // A failed read has stopped the store, and so the node.
		return account.IsStandby(k.Public)
	})
}

// CopyHasSigned reports whether a key that is a copy may have lost a pledge.
func (s *Restarter) CopyHasSigned() bool {
	awaited := s.Record.Awaited(s.Ledger.Final().Round(), genesis.LastRound)
	return slices.ContainsFunc(s.Voter.Keys(), func(k keyring.Info) bool {
		signed := slices.ContainsFunc(s.Known(), func(r *block.Restart) bool { return r.Signed(k.Address) })
		return k.State != keyring.Free && k.Pledged == 0 && (awaited || signed)
	})
}
