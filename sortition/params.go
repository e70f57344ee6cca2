package sortition

import (
	"errors"
	"fmt"
	"math"
)

// Protocol is one of the paper's two embodiments.
type Protocol int

const (
	// Protocol1 is Algorand′₁: timed steps, fractions of the votes received, and a last step.
	Protocol1 Protocol = 1
	// Protocol2 is Algorand′₂: a fixed threshold, and as many steps as it takes.
	Protocol2 Protocol = 2
)

// Rounds is a number of rounds.
type Rounds uint64

// Steps is a number of steps within a round.
type Steps uint32

// The range in which odds are computed.
const (
	MaxCommittee Weight  = 10_000_000
	MinFailure   float64 = 1e-100
	MaxFailure   float64 = 0.1
)

// ErrUnsafe marks parameters that are well formed but fail more often than was asked.
var ErrUnsafe = errors.New("unsafe parameters")

// Params are the numbers that decide how often a network's sampling goes wrong.
type Params struct {
	Protocol  Protocol `json:"protocol"`
	Committee Weight   `json:"committee"` // n, the expected weight of a step's voters
	Threshold Weight   `json:"threshold"` // t_H; Protocol 1 fixes it at ⌊2n/3⌋ + 1
	Leaders   Weight   `json:"leaders"`   // n₁, the expected weight of a round's proposers
	Lookback  Rounds   `json:"lookback"`  // k, the age of the stake table
	// MaxSteps is m, the steps of binary agreement after which Protocol 1 gives up: a multiple
	// of 3. Protocol 2 goes on, and for it this only measures how long a round may get.
	MaxSteps Steps `json:"max_steps"`
}

// Odds are the chances that sampling goes wrong. They hold in the Poisson limit, where stake is
// spread over very many users; large holders make a committee's weight vary less.
type Odds struct {
	// Majority is the chance that a step breaks the first committee condition:
	// honest > 2·malicious in Protocol 1, and honest > t_H in Protocol 2.
	Majority Probability `json:"majority_failure"`
	// Overlap is the chance that a step breaks the second, which keeps quorums from conflicting:
	// honest + 4·malicious < 2n in Protocol 1, and honest + 2·malicious < 2·t_H in Protocol 2.
	Overlap Probability `json:"overlap_failure"`
	// Leader is the chance that a round has no honest proposer.
	Leader Probability `json:"leader_failure"`
	// Seed is the chance that the adversary knows a round's seed while it can still move stake for it.
	Seed Probability `json:"seed_failure"`
	// Steps is the chance that none of the MaxSteps/3 loops of a round brings agreement.
	Steps Probability `json:"steps_failure"`
}

// Committee returns Majority + Overlap, a bound on the chance that a step breaks either condition.
func (o Odds) Committee() Probability { return o.Majority.or(o.Overlap) }

// PaperFailure returns the F that the paper takes as its example for a protocol.
func (p Protocol) PaperFailure() float64 {
	if p == Protocol1 {
		return 1e-12
	}
	return 1e-18
}

// Odds returns the chances of failure when the share honest of the stake is honest and online.
func (p Params) Odds(honest float64) (Odds, error) {
	if err := errors.Join(checkHonest(honest), p.validate()); err != nil {
		return Odds{}, err
	}
	odds := committeeOdds(p.Protocol, honest, p.Committee, p.Threshold)
	odds.Leader = noHonestLeader(honest, p.Leaders)
	odds.Seed = seedForeseen(honest, p.Lookback)
	odds.Steps = outOfSteps(honest, p.MaxSteps)
	return odds, nil
}

// Check returns nil if each way of failing has a chance of at most failure, with the two committee
// conditions counted together. Otherwise the error names every parameter that falls short, and
// wraps [ErrUnsafe] unless the arguments were malformed. Protocol 2's MaxSteps is not judged.
func (p Params) Check(honest, failure float64) error {
	return Goal{Honest: honest, Failure: failure}.Check(p)
}

func committeeOdds(protocol Protocol, honest float64, committee, threshold Weight) Odds {
	return Odds{
		Majority: majorityFails(protocol, honest, committee, threshold),
		Overlap:  overlapFails(protocol, honest, committee, threshold),
	}
}

func weights(honest float64, committee Weight) (good, bad poisson) {
	return poisson(honest * float64(committee)), poisson((1 - honest) * float64(committee))
}

func majorityFails(protocol Protocol, honest float64, committee, threshold Weight) Probability {
	good, bad := weights(honest, committee)
	if protocol == Protocol1 {
		return condition{side: atMost, slope: 2}.probability(good, bad)
	}
	return Probability{good.logTail(atMost, int(threshold))}
}

func overlapFails(protocol Protocol, honest float64, committee, threshold Weight) Probability {
	good, bad := weights(honest, committee)
	if protocol == Protocol1 {
		return condition{side: atLeast, edge: 2 * int(committee), slope: -4}.probability(good, bad)
	}
	return condition{side: atLeast, edge: 2 * int(threshold), slope: -2}.probability(good, bad)
}

func noHonestLeader(honest float64, leaders Weight) Probability {
	return Probability{-honest * float64(leaders)}
}

// outOfSteps counts a loop as a success when its coin comes from an honest voter and falls right.
func outOfSteps(honest float64, steps Steps) Probability {
	return Probability{float64(steps/3) * math.Log1p(-HonestLeaderRate(honest)/2)}
}

func (p Params) validate() error {
	if err := errors.Join(checkProtocol(p.Protocol), checkCommittee(p.Committee)); err != nil {
		return err
	}
	switch {
	case p.Protocol == Protocol1 && p.Threshold != twoThirds(p.Committee):
		return fmt.Errorf("threshold %d: protocol 1 fixes it at 2n/3 + 1, which is %d",
			p.Threshold, twoThirds(p.Committee))
	case p.Threshold < 1 || p.Threshold > p.Committee:
		return fmt.Errorf("threshold %d: must be from 1 to the committee size, %d", p.Threshold, p.Committee)
	case p.Protocol == Protocol1 && p.MaxSteps%3 != 0:
		return fmt.Errorf("step limit %d: must be a multiple of 3", p.MaxSteps)
	}
	return nil
}

func twoThirds(committee Weight) Weight { return 2*committee/3 + 1 }

func checkProtocol(protocol Protocol) error {
	if protocol != Protocol1 && protocol != Protocol2 {
		return fmt.Errorf("protocol %d: must be 1 or 2", protocol)
	}
	return nil
}

func checkCommittee(committee Weight) error {
	if committee < 1 || committee > MaxCommittee {
		return fmt.Errorf("committee %d: must be from 1 to %d", committee, MaxCommittee)
	}
	return nil
}

func checkHonest(honest float64) error {
	switch {
	case math.IsNaN(honest) || honest < 0 || honest > 1:
		return fmt.Errorf("honest share %v: must be a fraction above 2/3 and at most 1, such as 0.8", honest)
	case honest <= 2.0/3:
		return fmt.Errorf("honest share %v: must be above 2/3; at or below it, any threshold that honest users "+
			"can reach alone lets malicious users complete two conflicting quorums, whatever the committee size",
			honest)
	}
	return nil
}

func checkFailure(failure float64) error {
	if math.IsNaN(failure) || failure < MinFailure || failure > MaxFailure {
		return fmt.Errorf("failure bound %v: must be from %v to %v, such as 1e-18", failure, MinFailure, MaxFailure)
	}
	return nil
}
