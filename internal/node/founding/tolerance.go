package founding

import (
	"slices"
	"sort"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/sortition"
)

// Voter is a founder's part in the first rounds.
type Voter struct {
	genesis.Allocation
	Share float64 `json:"share"`
}

// Tolerance is how many founders, whichever they are, can go wrong while the stakes stay as they begin.
type Tolerance struct {
	Voters []Voter `json:"voters"`
	// Failed is how many can stop while the rest go on making final blocks.
	Failed int `json:"can_fail"`
	// Malicious is how many can do their worst without reversing a final block. That includes
	// splitting their stake among accounts, and having honest founders suspended.
	Malicious int `json:"can_be_malicious"`
}

// ToleranceOf is ToleranceAt the default failure bound.
func ToleranceOf(g *genesis.Genesis) Tolerance { return ToleranceAt(g, DefaultFailure) }

// ToleranceAt tolerates as many malicious founders as break safety with a chance of at most failure.
// The genesis must be valid.
func ToleranceAt(g *genesis.Genesis, failure float64) Tolerance {
	var t Tolerance
	var all stakes
	for _, a := range g.Alloc {
		if a.Keys == nil {
			continue
		}
		stake := sortition.Stake(a.Amount)
		if g.Permissioned() {
			stake = 1
		}
		t.Voters = append(t.Voters, Voter{Allocation: a})
		all = append(all, stake)
	}
	total := all.sum()
	for i, stake := range all {
		t.Voters[i].Share = float64(stake) / float64(total)
	}
	slices.Sort(all)
	t.Failed = all.mostThat(func(count int) bool { return all.goOnWithout(count, g.Params) })
	t.Malicious = all.mostThat(func(count int) bool {
		odds, err := samplingOf(g.Params).HolderOdds(all.against(count, g))
		return err == nil && odds.Step.Float64() <= failure && odds.Seed.Float64() <= failure
	})
	return t
}

// stakes are those of the founders, in ascending order.
type stakes []sortition.Stake

func (s stakes) sum() (total sortition.Stake) {
	for _, stake := range s {
		total += stake
	}
	return total
}

func (s stakes) largest(count int) stakes { return s[len(s)-count:] }

// mostThat returns the greatest count, short of all founders, that is tolerated.
func (s stakes) mostThat(tolerated func(count int) bool) int {
	return sort.Search(len(s)-1, func(i int) bool { return !tolerated(i + 1) })
}

// goOnWithout reports whether a threshold of votes is certain without the largest holders.
func (s stakes) goOnWithout(count int, p genesis.Params) bool {
	total := s.sum()
	var certain sortition.Weight
	for _, stake := range s[:len(s)-count] {
		copies, _ := sortition.Copies(stake, total, p.Committee)
		certain += copies
	}
	return certain >= p.Threshold
}

// against returns the worst that so many malicious founders can make of the voting stake.
func (s stakes) against(count int, g *genesis.Genesis) sortition.Holders {
	voting, malicious := s.sum(), s.largest(count).sum()
	if g.Params.Protocol == genesis.Protocol2 { // On Protocol 1's timely network, nobody honest seems absent.
		voting = max(malicious, voting-s.mostSuspended())
	}
	h := sortition.Holders{Malicious: float64(malicious) / float64(voting), HonestAccounts: len(s) - count}
	if g.Permissioned() {
		h.MaliciousAccounts = count
	}
	return h
}

// mostSuspended bounds the stake of any founders who fit under the cap together, and is exact if all
// are equal. It leaves out nobody as malicious: the adversary may gain by taking a smaller founder,
// if the larger one can then be suspended.
func (s stakes) mostSuspended() sortition.Stake {
	total := s.sum()
	limit := total/100*rules.SuspendedPercent + total%100*rules.SuspendedPercent/100 // Never overflows.
	small := s[:sort.Search(len(s), func(i int) bool { return s[i] > limit })]
	fitting := sort.Search(len(small), func(i int) bool { return small[:i+1].sum() > limit })
	return min(limit, small.largest(fitting).sum())
}
