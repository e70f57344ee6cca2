package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/sortition"
)

// Limits on a scenario.
const (
	MaxUsers     = 10_000_000
	MaxRealUsers = 200
	MaxHosts     = 2000
	MaxRounds    = 1_000_000
	MaxFaults    = 1000
	maxDuration  = Duration(24 * time.Hour)
)

// Crypto names a model of cryptography; package keys describes them.
type Crypto string

// The models.
const (
	Ideal Crypto = "ideal"
	Real  Crypto = "real"
)

// Scenario is all that decides a run.
type Scenario struct {
	Version     int        `toml:"version"`
	Description string     `toml:"description"`
	Seed        uint64     `toml:"seed"`
	Rounds      base.Round `toml:"rounds"`
	Users       int        `toml:"users"`
	Hosts       int        `toml:"hosts"` // 0 is one for each user, up to ten.
	// Honest is the honest share of the stake, or of the members if the network is permissioned.
	Honest    float64   `toml:"honest"`
	Adversary Adversary `toml:"adversary"`
	// MaliciousKeys, if set, is the number of keys over which the adversary spreads its stake.
	MaliciousKeys   int              `toml:"malicious_keys"`
	UnequalStake    bool             `toml:"unequal_stake"`
	Permissioned    bool             `toml:"permissioned"`
	Protocol        genesis.Protocol `toml:"protocol"`
	Crypto          Crypto           `toml:"crypto"`
	PaymentInterval Duration         `toml:"payment_interval"`
	RandomFaults    bool             `toml:"random_faults"`
	// LongOutages lets one of the random faults last for hundreds of λ.
	LongOutages bool `toml:"long_outages"`
	// KeyRotation and StakeMoves let honest users pass their votes to another host, by a new key or by paying.
	KeyRotation bool          `toml:"key_rotation"`
	StakeMoves  bool          `toml:"stake_moves"`
	Rules       rules.Version `toml:"rules_version"` // Of the genesis.
	Params      Params        `toml:"params"`
	Network     Network       `toml:"network"`
	Lazy        Lazy          `toml:"lazy"`
	Faults      []Fault       `toml:"fault"`
	// Flaws are for tests of the checks. No file and no flag sets them.
	Flaws agreement.Flaws `toml:"-"`
}

// Params override genesis.WAN wherever they are not zero.
type Params struct {
	Committee    sortition.Weight `toml:"committee"`
	Threshold    sortition.Weight `toml:"threshold"` // By default, the usual share of the committee.
	Proposers    sortition.Weight `toml:"proposers"`
	Lookback     base.Round       `toml:"lookback"`
	Notice       base.Round       `toml:"notice"`
	BinarySteps  base.Step        `toml:"binary_steps"`
	VoteDelay    Duration         `toml:"vote_delay"`
	BlockDelay   Duration         `toml:"block_delay"`
	IdleInterval Duration         `toml:"idle_interval"`
	Absence      base.Round       `toml:"absence_rounds"`
	// FullCredentialWait waits 2λ for credentials, as the paper does, where a node adapts the wait.
	FullCredentialWait bool `toml:"full_credential_wait"`
}

// Network describes the links between hosts.
type Network struct {
	// Each message takes between these two times for a hop, so messages overtake each other.
	MinLatency  Duration `toml:"min_latency"`
	MaxLatency  Duration `toml:"max_latency"`
	UplinkMbps  int      `toml:"uplink_mbps"`
	Peers       int      `toml:"peers"` // The least number of neighbours, if there are so many hosts.
	Loss        float64  `toml:"loss"`
	Duplication float64  `toml:"duplication"`
}

// Lazy adds honest users, each on a host of their own that runs only around their duties.
type Lazy struct {
	Users int     `toml:"users"`
	Stake float64 `toml:"stake"` // Their share of the honest stake.
}

// Default returns the scenario that files and flags start from.
func Default() Scenario {
	return Scenario{
		Version:         FileVersion,
		Seed:            1,
		Rounds:          100,
		Users:           100,
		Honest:          0.8,
		Adversary:       None,
		Protocol:        genesis.Protocol2,
		Rules:           rules.Latest,
		Crypto:          Ideal,
		PaymentInterval: Duration(50 * time.Millisecond),
		Network: Network{
			MinLatency: Duration(10 * time.Millisecond),
			MaxLatency: Duration(100 * time.Millisecond),
			UplinkMbps: 1000,
			Peers:      6,
		},
	}
}

// Genesis returns the network's parameters.
func (s *Scenario) Genesis() genesis.Params {
	p, o := genesis.WAN(s.Protocol), s.Params
	if o.Committee > 0 {
		share := (o.Committee*p.Threshold + p.Committee - 1) / p.Committee
		p.Committee, p.Threshold = o.Committee, share
		if s.Protocol == genesis.Protocol1 {
			p.Threshold = 2*p.Committee/3 + 1
		}
	}
	p.Threshold, p.Proposers = cmp.Or(o.Threshold, p.Threshold), cmp.Or(o.Proposers, p.Proposers)
	p.Lookback, p.Notice, p.BinarySteps = cmp.Or(o.Lookback, p.Lookback), o.Notice, cmp.Or(o.BinarySteps, p.BinarySteps)
	p.VoteDelay, p.BlockDelay = o.VoteDelay.millisOr(p.VoteDelay), o.BlockDelay.millisOr(p.BlockDelay)
	p.CredentialWait, p.IdleInterval = 2*p.VoteDelay, o.IdleInterval.millisOr(p.IdleInterval)
	p.AbsenceRounds = o.Absence
	return p
}

// Validate refuses a scenario that cannot run. One that is unsafe can, to show what happens.
func (s *Scenario) Validate() error {
	n, lazy := s.Network, s.Lazy
	for _, rule := range []struct {
		holds bool
		text  string
	}{
		{s.Rounds >= 1 && s.Rounds <= MaxRounds, fmt.Sprintf("rounds must be from 1 to %d", MaxRounds)},
		{s.Users >= 1 && s.Users <= MaxUsers, fmt.Sprintf("users must be from 1 to %d", MaxUsers)},
		{s.Hosts >= 0 && s.Hosts <= min(s.Users, MaxHosts),
			fmt.Sprintf("hosts must be from 1 to the number of users, and at most %d", MaxHosts)},
		{s.Honest >= 0.01 && s.Honest <= 1, "honest must be a share from 0.01 to 1, such as 0.8"},
		{slices.Contains(Adversaries(), s.Adversary),
			fmt.Sprintf("there is no adversary %.40q; choose from %s", s.Adversary, AdversaryNames())},
		{s.MaliciousKeys >= 0 && s.MaliciousKeys <= MaxUsers,
			fmt.Sprintf("malicious_keys must be at most %d", MaxUsers)},
		{!s.Permissioned || s.MaliciousKeys == 0 && s.Adversary != SplitStake,
			"in a permissioned network the adversary cannot choose its number of keys"},
		{!s.StakeMoves || !s.Permissioned, "in a permissioned network no stake moves; try key_rotation"},
		{!s.StakeMoves || s.Adversary != Adaptive, "stake_moves would take the adaptive adversary beyond its share"},
		{
			s.Adversary != Censor || s.Users <= maxCensored && s.MaliciousKeys <= maxCensored &&
				!s.Permissioned && lazy.Users == 0 && !s.KeyRotation && !s.StakeMoves,
			fmt.Sprintf("censor needs at most %d users, and none who are members, lazy or moving", maxCensored),
		},
		{!s.LongOutages || s.RandomFaults, "long_outages needs random_faults"},
		{s.Rules != rules.V1,
			fmt.Sprintf("nodes do not vote on rules version 1, which has no gates; "+
				"choose a rules_version from %d to %d", rules.V2, rules.Latest)},
		{s.Rules >= rules.V2 && s.Rules <= rules.Latest,
			fmt.Sprintf("rules_version must be from %d to %d", rules.V2, rules.Latest)},
		{s.Crypto == Ideal || s.Crypto == Real, "crypto must be ideal or real"},
		{s.PaymentInterval >= Duration(100*time.Microsecond), "payment_interval must be at least 100us"},
		{n.MinLatency >= Duration(time.Millisecond) && n.MinLatency <= n.MaxLatency,
			"min_latency must be from 1ms to max_latency"},
		{n.UplinkMbps >= 1 && n.UplinkMbps <= 1_000_000, "uplink_mbps must be from 1 to 1000000"},
		{n.Peers >= 2 && n.Peers <= MaxHosts, fmt.Sprintf("peers must be from 2 to %d", MaxHosts)},
		{n.Loss >= 0 && n.Loss < 1 && n.Duplication >= 0 && n.Duplication <= 1,
			"loss and duplication must be shares from 0 to 1"},
		{lazy.Users >= 0 && lazy.Users <= MaxHosts, fmt.Sprintf("lazy users must be at most %d", MaxHosts)},
		{lazy == Lazy{} || lazy.Users > 0 && lazy.Stake >= 0.001 && lazy.Stake <= 0.99,
			"lazy needs users, and a stake from 0.001 to 0.99"},
		{lazy.Users == 0 || s.Params.Notice >= minNotice,
			fmt.Sprintf("lazy users need a notice of at least %d rounds", minNotice)},
		{len(s.Faults) <= MaxFaults, fmt.Sprintf("there may be at most %d faults", MaxFaults)},
	} {
		if !rule.holds {
			return fmt.Errorf("scenario: %s", rule.text)
		}
	}
	if err := s.Genesis().Validate(); err != nil {
		return err
	}
	c := s.census()
	if s.Crypto == Real && c.users() > MaxRealUsers {
		return fmt.Errorf("scenario: real cryptography allows %d keys, and this has %d", MaxRealUsers, c.users())
	}
	for i, f := range s.Faults {
		if err := f.validate(c.runningHosts()); err != nil {
			return fmt.Errorf("scenario: fault %d: %w", i+1, err)
		}
	}
	return nil
}

// Duration is a span of virtual time, written as in "1.5s" or "200ms".
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(strings.ReplaceAll(string(text), " ", ""))
	if *d = Duration(parsed); err != nil || *d < 0 || *d > maxDuration {
		return fmt.Errorf("%.40q is not a time from 0 to 24 hours, such as \"1.5s\" or \"200ms\"", text)
	}
	return nil
}

func (d Duration) millisOr(otherwise base.Millis) base.Millis {
	if d == 0 {
		return otherwise
	}
	return base.Millis(Time(d).Milliseconds())
}
