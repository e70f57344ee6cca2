package sortition

import (
	"errors"
	"fmt"
	"math"
)

// Holders says how the voting stake is held. An account's votes are certain but for one, so few
// accounts make a committee vary far less than [Odds] assume.
type Holders struct {
	// Malicious is the adversary's share of the voting stake.
	Malicious float64
	// HonestAccounts is the most accounts that hold the rest.
	HonestAccounts int
	// MaliciousAccounts is the most accounts that the adversary has, or 0 if it can split its stake
	// at will. It then does best with very many, whose votes are a Poisson variable.
	MaliciousAccounts int
}

// HolderOdds are upper bounds on the chances that safety fails with given [Holders].
type HolderOdds struct {
	// Overlap is the chance that a step breaks the second committee condition.
	Overlap Probability
	// Step is the chance that a step breaks either condition of Protocol 1, or that in Protocol 2 it
	// breaks the second or gives the adversary half the threshold.
	Step Probability
	// Seed is [Odds.Seed], or 0 for an adversary that cannot move its stake to other accounts.
	Seed Probability
}

// HolderOdds returns the chances that safety fails. Its time grows with the honest accounts.
func (p Params) HolderOdds(h Holders) (HolderOdds, error) {
	if err := errors.Join(h.validate(), p.validate()); err != nil {
		return HolderOdds{}, err
	}
	n := float64(p.Committee)
	honest := votesOf((1-h.Malicious)*n, h.HonestAccounts)
	malicious := votesOf(h.Malicious*n, h.MaliciousAccounts)
	odds := HolderOdds{
		Overlap: chanceOfReaching(honest, malicious, p.overlapFrom),
		Step:    chanceOfReaching(honest, malicious, p.unsafeFrom),
		Seed:    impossible,
	}
	if h.MaliciousAccounts == 0 {
		odds.Seed = seedForeseen(1-h.Malicious, p.Lookback)
	}
	return odds, nil
}

// overlapFrom returns the malicious weight that breaks the second condition beside an honest weight.
// It rounds down, which covers whichever way the true honest weight would have rounded.
func (p Params) overlapFrom(honest int) int {
	if p.Protocol == Protocol1 {
		return (2*int(p.Committee) - honest) / 4
	}
	return (2*int(p.Threshold) - honest) / 2
}

// unsafeFrom is overlapFrom for all that safety needs.
func (p Params) unsafeFrom(honest int) int {
	if p.Protocol == Protocol1 {
		return min(p.overlapFrom(honest), honest/2)
	}
	return min(p.overlapFrom(honest), half(p.Threshold))
}

// chanceOfReaching returns the chance that the malicious weight reaches an edge that the honest one sets.
func chanceOfReaching(honest, malicious votes, edge func(honest int) int) Probability {
	chance := impossible
	for weight := honest.certain; weight < honest.most; weight++ {
		chance = chance.or(Probability{honest.logAt(weight) + malicious.logAtLeast(edge(weight))})
	}
	return chance.or(Probability{honest.logAtLeast(honest.most) + malicious.logAtLeast(edge(honest.most))})
}

func (h Holders) validate() error {
	switch {
	case math.IsNaN(h.Malicious) || h.Malicious < 0 || h.Malicious > 1:
		return fmt.Errorf("malicious share %v: must be a fraction from 0 to 1", h.Malicious)
	case h.HonestAccounts < 1 || h.MaliciousAccounts < 0:
		return fmt.Errorf("%d honest and %d malicious accounts: there must be at least 1 and 0",
			h.HonestAccounts, h.MaliciousAccounts)
	}
	return nil
}

// votes models the weight of some accounts in a step. Each has at most one doubtful vote, and a sum
// of such votes has thinner tails than the Poisson variable with its mean.
type votes struct {
	certain, most int
	doubtful      poisson
}

// votesOf takes 0 accounts for any number.
func votesOf(mean float64, accounts int) votes {
	if accounts == 0 {
		return votes{most: math.MaxInt, doubtful: poisson(mean)}
	}
	certain := max(0, int(mean)-accounts)
	return votes{certain: certain, most: int(mean) + accounts, doubtful: poisson(mean - float64(certain))}
}

func (v votes) logAt(weight int) float64 { return v.doubtful.logAt(weight - v.certain) }

func (v votes) logAtLeast(weight int) float64 {
	if weight > v.most {
		return impossible.log
	}
	if weight <= v.certain {
		return 0
	}
	return v.doubtful.logTail(atLeast, weight-v.certain)
}
