package governance

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// ApprovalRounds is how long an approval stands: six days at the default pace, and longer when idle.
	ApprovalRounds base.Round = 1_000_000
	// maxApprovals leaves room for those who have ceased to be large since the last roll call.
	maxApprovals = 2 * LargeVoters
	maxListed    = 1000
	// MaxRestarts bounds the restarts of one network.
	MaxRestarts = 1 << 16
)

// Agenda is the rules in force for the next block, and what the network is about to do about them.
// It never changes: a block that needs another makes a copy.
type Agenda struct {
	// Version may be one that this program does not know. Then it can apply no further block.
	Version   rules.Version
	Params    genesis.Params
	Approvals []Approval // In order of voter.
	Scheduled Scheduled
	// Since is the round from which absence counts, and Rest the first in which anybody may be suspended again.
	Since, Rest base.Round
	Restarts    []base.Round
	// Suspended lists the latest large voters to be suspended, for operators to see. Some may be back.
	Suspended []base.Address

	// The rest is zero until the first block of rules version 3.

	// Begun is the version of the last block. It differs from Version only while a new one has yet to have a block.
	Begun rules.Version
	// LastRestart is the hash of the latest restart, which every notice must name.
	LastRestart base.Digest
	// Absent are suspended without a vote, in the order in which that happened. They count against the cap.
	Absent    []Absence
	Evictions []Eviction // In order of target, and then of voter.
	// LastEviction is the round of the latest, or 0.
	LastEviction base.Round
	// Hurry is the last round that starts without an idle wait, since a standby is taking over.
	Hurry base.Round
	// HurriesFor is the voter whose standby's claim is the only reason for that, or zero.
	HurriesFor base.Address

	changed bool // It is not the genesis's.
}

// Approval is a voter's word for a change. A voter has at most one.
type Approval struct {
	Voter  base.Address
	Change genesis.Change
	Round  base.Round
}

// Scheduled is a change that has its majority, and the first round under it. The zero Scheduled is none.
type Scheduled struct {
	Change genesis.Change
	Round  base.Round
}

// AgendaOf returns the agenda of round 0.
func AgendaOf(g *genesis.Genesis) *Agenda {
	a := &Agenda{Version: g.Rules(), Params: g.Params}
	if a.Rules().StrictGovernance {
		a.Begun = a.Version
	}
	return a
}

// Rules returns those in force, or the latest if this program does not know them.
func (a *Agenda) Rules() rules.Rules { return rules.Nearest(a.Version) }

// HasNotices reports whether the rules in force have notices, as all after the first do.
func (a *Agenda) HasNotices() bool { return a.Rules().Notices }

// HasAssets reports whether the rules in force have assets, and so count transactions.
func (a *Agenda) HasAssets() bool { return a.Rules().Assets }

// HasPrograms reports whether applications and logic signatures are allowed.
func (a *Agenda) HasPrograms() bool { return a.Rules().Programs && a.Params.NoPrograms == 0 }

// list adds a voter to those whom operators see as suspended.
func (a *Agenda) list(address base.Address) {
	others := slices.DeleteFunc(slices.Clone(a.Suspended), func(other base.Address) bool { return other == address })
	a.Suspended = append(others[max(0, len(others)+1-maxListed):], address)
}

// Resumes returns the last of the empty blocks that follow the latest restart, or 0.
func (a *Agenda) Resumes() base.Round {
	if len(a.Restarts) == 0 {
		return 0
	}
	return a.Restarts[len(a.Restarts)-1] + a.Params.RestartRounds()
}

// ApprovalOf returns a voter's approval, if they have one.
func (a *Agenda) ApprovalOf(voter base.Address) (Approval, bool) {
	if i, found := a.find(voter); found {
		return a.Approvals[i], true
	}
	return Approval{}, false
}

func (a *Agenda) find(voter base.Address) (int, bool) {
	return slices.BinarySearchFunc(a.Approvals, voter, func(p Approval, v base.Address) int {
		return p.Voter.Compare(v)
	})
}

// Support is who approves one change.
type Support struct {
	Change genesis.Change
	Stake  sortition.Stake
	Voters []base.Address
}

// Tally returns the open changes, the best supported first.
func (a *Agenda) Tally(stakeOf func(base.Address) (sortition.Stake, error)) ([]Support, error) {
	var all []Support
	places := map[genesis.Change]int{}
	for _, p := range a.Approvals {
		stake, err := stakeOf(p.Voter)
		if err != nil {
			return nil, err
		}
		i, known := places[p.Change]
		if !known {
			i = len(all)
			places[p.Change] = i
			all = append(all, Support{Change: p.Change})
		}
		all[i].Stake += stake
		all[i].Voters = append(all[i].Voters, p.Voter)
	}
	slices.SortFunc(all, func(x, y Support) int {
		return cmp.Or(cmp.Compare(y.Stake, x.Stake), cmp.Compare(x.Change, y.Change))
	})
	return all, nil
}
