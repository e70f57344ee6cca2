// Package status says how a node is doing, from what its other parts publish. It waits for none of them,
// so it answers even if the voter is stuck on the disk.
package status

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/door"
	"github.com/allot-ledger/allot/internal/node/founding"
	"github.com/allot-ledger/allot/internal/node/keys"
	"github.com/allot-ledger/allot/internal/node/restart"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const (
	// heardRounds is how far back a vote counts in a healthy network.
	heardRounds = 4 * voter.QuietRounds
	// longestStep, in units of λ, is more than a voter who is alone in a step waits before voting again.
	longestStep = 70
	// warnInterval is how often the log repeats a warning or a stall.
	warnInterval = time.Minute
)

// Config is what a Reporter reads.
type Config struct {
	Readiness
	Dir      config.Dir
	Settings config.Config
	Pool     *pool.Pool
	Restarts *restart.Restarter
	Names    health.Names
	Log      *slog.Logger
	// Door is nil unless the network is permissioned.
	Door *door.Keeper
	// Damage returns the warning about what a scrub has found, or "".
	Damage func() string
	// Access returns the warnings about the file of tokens and the audit log.
	Access func() []string
}

// Reporter is safe for concurrent use.
type Reporter struct {
	Config
	// foundedWithSpare reports whether the founders could do without any one of them.
	foundedWithSpare func() bool
}

// NewReporter returns the reporter of a node's parts.
func NewReporter(c Config) *Reporter {
	return &Reporter{
		Config:           c,
		foundedWithSpare: sync.OnceValue(func() bool { return founding.ToleranceOf(c.Ledger.Genesis()).Failed > 0 }),
	}
}

// Status reports how the node is doing.
func (r *Reporter) Status() health.Status {
	final, machine := r.Ledger.Final(), r.Voter.Standing()
	s := Bare(r.Ledger.Genesis(), r.Ledger.GenesisHash(), r.Net)
	s.Warnings = r.Dir.ExposedSecrets(r.Settings)
	s.Final, s.FinalHash, s.FinalTime = final.Round(), final.Tip().Hash, final.Tip().Time
	s.Round, s.Step, s.Following = machine.Round, machine.Step, machine.Following
	if overtime, phase := machine.Step.Overtime(); overtime > 0 {
		s.Overtime, s.Step = overtime, base.Step(phase)+1
	}
	s.Pending = r.Pool.Len()
	if refusal := r.Voter.Refusal(); refusal != nil {
		s.Refused = &health.Refusal{Round: refusal.Round, Hash: refusal.Hash, Cause: refusal.Cause.Error()}
	} else {
		s.CatchUp = r.CatchUp()
	}
	s.Version = final.Agenda().Version
	s.Changes = r.openChanges(final)
	s.Evictions = r.openEvictions(final)
	if err := r.Ready(); err != nil {
		s.NotReady = err.Error()
	}
	s.Turnout = r.turnout(&s, machine.Late)
	s.Condition = r.condition(&s, machine.Late)
	if s.Condition == health.Ready {
		s.Admission = "" // A peer that refuses it is behind.
	}
	s.Clock.BlockLead = r.blockLead(&s, !final.Tip().IsEmpty())
	s.Warnings = append(s.Warnings, s.Host.Warnings()...)
	r.addKeys(&s, final)
	s.Warnings = append(s.Warnings, s.Governance.Warnings()...)
	r.foresee(&s, final)
	addStandbys(&s, final)
	if s.Restart = r.Restarts.Open(s.Final); s.Restart != nil {
		s.Warnings = append(s.Warnings, s.Restart.Warnings(s.Keys)...)
	}
	s.Warnings = append(s.Warnings, r.Access()...)
	if damage := r.Damage(); damage != "" {
		s.Warnings = append(s.Warnings, damage)
	}
	s.Warnings = append(s.Warnings, r.Restarts.Warnings()...)
	if r.Door != nil {
		r.Door.Describe(&s)
	}
	s.Summary = s.Explain()
	return s
}

// Bare returns what a node can say without a ledger. Its lists are empty, not nil.
func Bare(g *genesis.Genesis, genesisHash base.Digest, net *gossip.Net) health.Status {
	stats := net.Stats()
	return health.Status{
		Network:     g.Network,
		GenesisHash: genesisHash,
		Authority:   g.Authority,
		Horizon:     g.Params.Horizon(),
		Host:        hostOf(net),
		Company:     companyOf(g, net),
		Listening:   append([]string{}, net.Listening()...),
		Peers:       stats.Peers,
		Traffic: health.Traffic{
			ReceivedBytes: stats.ReceivedBytes,
			SentBytes:     stats.SentBytes,
			RefusedPeers:  stats.RefusedPeers,
			DroppedPeers:  stats.DroppedPeers,
			LostMessages:  stats.LostMessages,
		},
		Turnout:    health.Turnout{Voters: []health.Voter{}},
		Outlook:    health.NewOutlook(0, 0, nil),
		Governance: health.Governance{Changes: []health.Change{}},
		Keys:       []health.Key{},
		Suspended:  []health.Suspension{},
		Evictions:  []health.Eviction{},
		ToEvict:    []health.Voter{},
	}
}

// turnout counts who was heard in the last rounds or, if this one is late, who is still voting in it.
func (r *Reporter) turnout(s *health.Status, late bool) health.Turnout {
	hearing := health.Hearing{Last: r.Activity.LastHeard, Round: s.Final.Back(heardRounds)}
	if late {
		p := r.Ledger.Params()
		hearing.Round = s.Round
		hearing.Time = time.Now().Add(-p.BlockDelay.Duration() - longestStep*p.VoteDelay.Duration())
	}
	stakes := r.Ledger.Stakes(s.FinalHash, s.Final+1)
	return health.CountTurnout(r.Ledger.Genesis().Params, stakes.All(), stakes.Total(), r.Names.All(), hearing)
}

func (r *Reporter) condition(s *health.Status, late bool) health.Condition {
	ready := s.NotReady == ""
	switch {
	case r.Disputed():
		return health.Disputed
	case s.Refused != nil:
		return health.Stalled
	case r.Net.IsPaused():
		return health.Resting
	case s.CatchUp != nil:
		return health.CatchingUp
	case late && (!ready || s.Voting < s.Needed):
		return health.Stalled
	case ready:
		return health.Ready
	}
	return health.Starting
}

func (r *Reporter) addKeys(s *health.Status, final *ledger.State) {
	hold, pace := r.Settings.Voting.Hold(), final.Agenda().Params.Pace
	waits := false
	for _, k := range r.Voter.Keys() {
		waits = waits || k.Waits() && k.Pledged == 0
		key := keys.Describe(r.Ledger, final, r.Names, &k)
		if warning := health.Warning(&k, key.State, s.Final, hold, pace); warning != "" {
			s.Warnings = append(s.Warnings, warning)
		}
		s.Keys = append(s.Keys, key)
	}
	if !waits {
		return
	}
	lag, known := r.Net.ClockLag()
	if warning := health.WaitWarning(&s.Clock, lag, known); warning != "" {
		s.Warnings = append(s.Warnings, warning)
	}
}

// Run logs what needs an operator, until ctx ends.
func (r *Reporter) Run(ctx context.Context) error {
	tick := time.NewTicker(warnInterval)
	defer tick.Stop()
	for {
		s := r.Status()
		if s.Condition == health.Stalled || s.Condition == health.Disputed {
			r.Log.Warn(s.Summary)
		}
		for _, warning := range s.Warnings {
			r.Log.Warn(warning)
		}
		select {
		case <-tick.C:
		case <-ctx.Done():
			return nil
		}
	}
}
