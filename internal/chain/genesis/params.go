package genesis

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/sortition"
)

// Protocol names one of the paper's two embodiments.
type Protocol uint8

// The embodiments.
const (
	Protocol1 Protocol = 1
	Protocol2 Protocol = 2
)

// Limits on any network's parameters. Decoders size their own limits by them.
const (
	MaxCommittee  = 20_000
	MaxBlockBytes = 16 << 20
	MaxLookback   = 100_000
	// minBlockBytes holds the largest group there can be.
	minBlockBytes = 512 << 10
)

// LongestValidity is the most that a network can make its MaxValidity.
const LongestValidity base.Round = 1_000_000

// Params are the rules that all nodes of a network share.
type Params struct {
	Protocol  Protocol         `json:"protocol"`
	Committee sortition.Weight `json:"committee"` // n
	Threshold sortition.Weight `json:"threshold"` // t_H
	Proposers sortition.Weight `json:"proposers"` // n₁
	Lookback  base.Round       `json:"lookback"`  // k
	// Notice moves the seed and the stake this many rounds further back, for lazy honesty.
	Notice base.Round `json:"notice"`
	// BinarySteps is m, the cap on the steps of BBA★. Only Protocol 1 has one.
	BinarySteps base.Step `json:"binary_steps"`

	VoteDelay  base.Millis `json:"vote_delay_ms"`  // λ
	BlockDelay base.Millis `json:"block_delay_ms"` // Λ
	// CredentialWait is the longest wait for credentials, at most 2λ.
	CredentialWait base.Millis `json:"credential_wait_ms"`
	IdleInterval   base.Millis `json:"idle_interval_ms"`

	Pace

	MinFee      base.Amount `json:"min_fee"`
	MinBalance  base.Amount `json:"min_balance"`
	MaxValidity base.Round  `json:"max_validity"`
	BlockBytes  uint32      `json:"block_bytes"`
	// CheckpointInterval is the number of rounds between state checkpoints.
	CheckpointInterval base.Round `json:"checkpoint_interval"`

	Patience

	// NoPrograms is 1 on a network that has no applications and no logic signatures, and else 0.
	NoPrograms uint32 `json:"no_programs,omitzero"`
}

// LAN returns the defaults for nodes that are a few milliseconds apart.
func LAN(protocol Protocol) Params {
	p := Params{
		Protocol: protocol, Committee: 4000, Threshold: 2760, Proposers: 35, Lookback: 70,
		VoteDelay: 250, BlockDelay: 2000, CredentialWait: 500, IdleInterval: 2000,
		MinFee: 1000, MinBalance: 100_000, MaxValidity: 100_000, BlockBytes: 4 << 20,
		CheckpointInterval: 10_000,
	}
	if protocol == Protocol1 {
		// Every step waits out its timer, so slack in λ and Λ costs time in every round.
		p.Committee, p.Threshold, p.Lookback, p.BinarySteps = 1500, 1001, 40, 180
		p.VoteDelay, p.BlockDelay, p.CredentialWait = 100, 500, 200
	}
	return p
}

// WAN returns the defaults for nodes on several continents.
func WAN(protocol Protocol) Params {
	p := LAN(protocol)
	p.VoteDelay, p.BlockDelay, p.CredentialWait, p.IdleInterval = 1000, 5000, 2000, 5000
	return p
}

// Half is ⌈t_H/2⌉: more weight than the malicious voters of a step have.
func (p Params) Half() sortition.Weight { return (p.Threshold + 1) / 2 }

// Expected returns the expected weight of a step's committee.
func (p Params) Expected(step base.Step) sortition.Weight {
	if step == base.StepPropose {
		return p.Proposers
	}
	return p.Committee
}

// Horizon is the number of rounds from a balance to the lotteries that it weighs.
func (p Params) Horizon() base.Round { return p.Lookback + p.Notice }

// RestartRounds is the number of empty blocks that follow a restart. After them the stake tables are the
// restart's, and no key has been used on the old chain, which gates keep from running that far ahead.
func (p Params) RestartRounds() base.Round { return max(p.Horizon(), 64) }

// StakeRound returns the round whose closing balances weigh the lotteries of round r.
func (p Params) StakeRound(r base.Round) base.Round { return r.Back(p.Horizon()) }

// IsGate reports whether the block of round r must be final before the next round starts. Gates are
// no further apart than the look-back, so each round up to the next is weighed by a final block.
func (p Params) IsGate(v rules.Version, r base.Round) bool {
	spacing := min(rules.Of(v).GateSpacing, p.Lookback+p.Notice)
	return spacing > 0 && r%spacing == 0
}

// IsCovered reports whether the block of round r may come without a certificate,
// before one that is final by the next gate.
func (p Params) IsCovered(v rules.Version, r base.Round) bool {
	return rules.Of(v).SparseProofs && !p.IsGate(v, r)
}

// SeedRound returns the round whose seed draws the lotteries of round r.
func (p Params) SeedRound(r base.Round) base.Round { return r.Back(1 + p.Notice) }

// Validate refuses parameters with which the protocol cannot run. It does not judge their odds.
func (p Params) Validate() error {
	for _, rule := range []struct {
		holds bool
		text  string
	}{
		{p.Protocol == Protocol1 || p.Protocol == Protocol2, "protocol must be 1 or 2"},
		{p.Committee >= 1 && p.Committee <= MaxCommittee, fmt.Sprintf("committee must be from 1 to %d", MaxCommittee)},
		{p.Threshold <= p.Committee && 3*p.Threshold > 2*p.Committee,
			"threshold must be over two thirds of committee, and no more than committee"},
		{p.Proposers >= 1 && p.Proposers <= 1000, "proposers must be from 1 to 1000"},
		{p.Lookback >= 1 && p.Lookback <= MaxLookback, fmt.Sprintf("lookback must be from 1 to %d", MaxLookback)},
		{p.Notice <= MaxLookback, fmt.Sprintf("notice must be at most %d", MaxLookback)},
		{p.Protocol != Protocol1 || p.BinarySteps >= 3 && p.BinarySteps%3 == 0 && p.BinarySteps <= 3000,
			"binary_steps must be a multiple of 3 from 3 to 3000"},
		{p.Protocol != Protocol2 || p.BinarySteps == 0, "binary_steps applies only to protocol 1"},
		{p.VoteDelay >= 1 && p.VoteDelay <= p.BlockDelay && p.BlockDelay <= 3_600_000,
			"vote_delay_ms must be from 1 to block_delay_ms, and that at most an hour"},
		{p.CredentialWait >= 1 && p.CredentialWait <= 2*p.VoteDelay,
			"credential_wait_ms must be from 1 to twice vote_delay_ms"},
		{p.Pace == Pace{} || p.Spacing >= 1 && p.Spacing <= 60_000 && p.Burst <= 1000,
			"round_spacing_ms must be from 1 to 60000, and burst_rounds at most 1000"},
		{p.Spacing == 0 || p.LeastTime(1000) >= time.Minute,
			"round_spacing_ms and burst_rounds must let the 1000 rounds for which SDKs sign last a minute"},
		{p.AbsenceRounds == 0 || p.AbsenceRounds >= 64 && p.AbsenceRounds <= LastRound,
			fmt.Sprintf("absence_rounds must be from 64 to %d", LastRound)},
		{p.UpgradeRounds == 0 || p.UpgradeRounds >= 32 && p.UpgradeRounds <= 10_000_000,
			"upgrade_rounds must be from 32 to 10000000"},
		{p.NoPrograms <= 1, "no_programs must be 0 or 1"},
		{p.MinBalance >= 1, "min_balance must be at least 1"},
		{p.MaxValidity >= 1000 && p.MaxValidity <= LongestValidity,
			"max_validity must be from 1000, for which SDKs sign, to 1000000"},
		{p.BlockBytes >= minBlockBytes && p.BlockBytes <= MaxBlockBytes,
			fmt.Sprintf("block_bytes must be from %d to %d", minBlockBytes, MaxBlockBytes)},
		{p.CheckpointInterval >= 8 && p.CheckpointInterval <= 10_000_000,
			"checkpoint_interval must be from 8 to 10000000"},
	} {
		if !rule.holds {
			return fmt.Errorf("parameters: %s", rule.text)
		}
	}
	return nil
}

func (p Params) append(b []byte) []byte {
	for _, field := range []uint64{
		uint64(p.Protocol), uint64(p.Committee), uint64(p.Threshold), uint64(p.Proposers),
		uint64(p.Lookback), uint64(p.Notice), uint64(p.BinarySteps),
		uint64(p.VoteDelay), uint64(p.BlockDelay), uint64(p.CredentialWait), uint64(p.IdleInterval),
		uint64(p.MinFee), uint64(p.MinBalance), uint64(p.MaxValidity),
		uint64(p.BlockBytes), uint64(p.CheckpointInterval),
	} {
		b = codec.Append64(b, field)
	}
	return b
}
