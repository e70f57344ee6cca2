package restart

import (
	"math"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/founding"
	"github.com/allot-ledger/allot/sortition"
)

// Witnesses are the stake tables under which the old chain could confirm a block that a restart drops.
//
// Take a restart in round 100. Signers who remember have cast no final vote in round 100 and no vote in round 101,
// and never will. If the others lack a quorum in both rounds, no block from round 100 on is ever final.
// If block 99 is a gate that is not final, its overtime could still choose a rival, so round 99 counts too.
type Witnesses struct {
	ledger *ledger.Ledger
	round  base.Round
	tables []ledger.Stakes
}

// WitnessesAfter returns those of a restart that follows a block.
func WitnessesAfter(l *ledger.Ledger, parent *ledger.State) Witnesses {
	params, tip := l.Genesis().Params, parent.Tip()
	w := Witnesses{ledger: l, round: tip.Round + 1}
	first := w.round
	if params.IsGate(tip.Version, tip.Round) && !parent.IsFinal() {
		first = tip.Round
	}
	// With a look-back of 1 there is no table for the last, and none is needed: every round is a gate.
	for r := first; r <= w.round+1 && params.StakeRound(r) <= tip.Round; r++ {
		table := l.Stakes(tip.Hash, r)
		if table.Known() && table.Total() == 0 {
			break // No chain gets past a round without voters.
		}
		w.tables = append(w.tables, table)
	}
	return w
}

// Remembering returns the least share that the voters who remember, given in order, have in any table,
// and whether it leaves all others short of the threshold.
func (w Witnesses) Remembering(voters []base.Address) (share float64, enough bool) {
	share, enough = 1, true
	for _, table := range w.tables {
		var stake sortition.Stake
		for _, address := range voters {
			v, _ := table.Voter(address)
			stake += v.Stake
		}
		share = min(share, table.Share(stake))
		enough = enough && !w.othersCouldDecide(table, voters)
	}
	return share, enough
}

// othersCouldDecide reports whether all but some voters could reach the threshold. A large holder's votes are
// nearly fixed, so among a few that takes 69%. Small ones are drawn by chance, and may be lucky with less.
func (w Witnesses) othersCouldDecide(table ledger.Stakes, sorted []base.Address) bool {
	if !table.Known() {
		return true
	}
	params := w.ledger.Genesis().Params
	var certain, doubtful, mean, variance float64
	for v := range table.All() {
		if _, remembers := slices.BinarySearchFunc(sorted, v.Address, base.Address.Compare); remembers {
			continue
		}
		copies, remainder := sortition.Copies(v.Stake, table.Total(), params.Committee)
		chance := float64(remainder) / float64(table.Total())
		certain += float64(copies)
		doubtful += math.Ceil(chance)
		mean += chance
		variance += chance * (1 - chance)
	}
	// By Bernstein's inequality, luck adds more than this with odds below those that a genesis allows by default.
	l := -math.Log(founding.DefaultFailure)
	luck := l/3 + math.Sqrt(l*l/9+2*l*variance)
	return certain+min(doubtful, mean+luck) >= float64(params.Threshold)
}

// MemoryOf returns what a node with the given keys can say for a voter. It must have each key that the tables
// have for them, since one that is elsewhere may have voted, and is not pledged.
func (w Witnesses) MemoryOf(voter base.Address, keys []keyring.Info) block.Memory {
	for _, table := range w.tables {
		v, votes := table.Voter(voter)
		remembers := func(k keyring.Info) bool {
			return k.Public.Vote == v.Keys.Vote && k.Remembers() && !w.hasEnded(&k)
		}
		if votes && !slices.ContainsFunc(keys, remembers) {
			return block.Forgets
		}
	}
	return block.Remembers
}

// SawBlock reports whether keys show that their node has seen a block of the restart's round certified.
// It may lack that block: a node votes on a certificate alone, and may have lost its store since.
func (w Witnesses) SawBlock(keys []keyring.Info) bool {
	return slices.ContainsFunc(keys, func(k keyring.Info) bool { return k.Registered != 0 && w.hasEnded(&k) })
}

// hasEnded relies on a key passing a round's final vote only once that round has a certificate.
func (w Witnesses) hasEnded(k *keyring.Info) bool {
	return base.Slot{Round: w.round, Step: base.StepFinal}.Before(k.Next)
}
