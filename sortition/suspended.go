package sortition

// SuspendedOdds are the chances that safety fails while honest stake is suspended, which raises the
// adversary's share of the rest. The other [Odds] have no such twin: they only cost time, and
// whoever can have honest voters suspended can delay the network anyway.
type SuspendedOdds struct {
	// Overlap is [Odds.Overlap] among the stake that still votes.
	Overlap Probability `json:"suspended_overlap_failure"`
	// Half is the chance that a step's malicious votes reach half the threshold. Allot's Protocol 2
	// adopts a value that so many carry, so that it survives a partition. It is 0 for Protocol 1.
	Half Probability `json:"suspended_half_failure"`
	// Seed is [Odds.Seed] among the stake that still votes.
	Seed Probability `json:"suspended_seed_failure"`
	// Step is the bound on a bad step that [Goal.Check] judges: [Odds.Majority] + Overlap + Half.
	// With nothing suspended it is the paper's [Odds.Committee].
	Step Probability `json:"step_failure"`
}

// Odds returns the chances of failure while all of the goal's suspended share is suspended.
func (g Goal) Odds(p Params) (SuspendedOdds, error) {
	if err := g.validate(p.Protocol); err != nil {
		return SuspendedOdds{}, err
	}
	if err := p.validate(); err != nil {
		return SuspendedOdds{}, err
	}
	remaining := g.honestRemaining(p.Protocol)
	odds := SuspendedOdds{
		Overlap: overlapFails(p.Protocol, remaining, p.Committee, p.Threshold),
		Half:    impossible,
		Seed:    seedForeseen(remaining, p.Lookback),
		Step:    g.stepFailure(p.Protocol, p.Committee, p.Threshold),
	}
	if p.Protocol == Protocol2 {
		odds.Half = halfIsMalicious(remaining, p.Committee, p.Threshold)
	}
	return odds, nil
}

func (g Goal) suspends(protocol Protocol) bool { return protocol == Protocol2 && g.Suspended > 0 }

// honestRemaining returns the honest share of the stake that is not suspended.
func (g Goal) honestRemaining(protocol Protocol) float64 {
	if !g.suspends(protocol) {
		return g.Honest
	}
	return (g.Honest - g.Suspended) / (1 - g.Suspended)
}

func (g Goal) stepFailure(protocol Protocol, committee, threshold Weight) Probability {
	remaining := g.honestRemaining(protocol)
	chance := majorityFails(protocol, g.Honest, committee, threshold)
	chance = chance.or(overlapFails(protocol, remaining, committee, threshold))
	if g.suspends(protocol) {
		chance = chance.or(halfIsMalicious(remaining, committee, threshold))
	}
	return chance
}

func halfIsMalicious(honest float64, committee, threshold Weight) Probability {
	_, bad := weights(honest, committee)
	return Probability{bad.logTail(atLeast, half(threshold))}
}

func half(threshold Weight) int { return int(threshold+1) / 2 }
