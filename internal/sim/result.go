package sim

import (
	"encoding/hex"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

// A result has the steps and blocks of so many rounds, so many steps of each, and so many faults.
const (
	DetailedRounds base.Round = 2000
	DetailedSteps  base.Step  = 64
	detailedFaults            = 2000
)

// Result is what a run showed.
type Result struct {
	Seed      uint64           `json:"seed"`
	Users     int              `json:"users"`
	Hosts     int              `json:"hosts"`
	Protocol  genesis.Protocol `json:"protocol"`
	Crypto    Crypto           `json:"crypto"`
	Adversary Adversary        `json:"adversary"`
	Rules     rules.Version    `json:"rules_version"` // Of the genesis.
	Lookback  base.Round       `json:"lookback"`      // With the notice.

	Rounds      base.Round `json:"rounds"`       // That some host has ended, up to the scenario's number.
	FinalRounds base.Round `json:"final_rounds"` // That every steady host has committed.
	EmptyRounds int        `json:"empty_rounds"`
	// Forks counts the rounds in which hosts held certificates for two blocks.
	Forks             int    `json:"forks"`
	ConflictingFinals int    `json:"conflicting_finals"`
	Payments          uint64 `json:"payments"`
	ReversedPayments  uint64 `json:"reversed_payments"`
	Stalled           bool   `json:"stalled"`
	Reach
	Takeover *Takeover `json:"takeover,omitempty"` // Under Censor.
	// HonestLeaderRate is the share of final rounds whose least priority was an honest user's.
	HonestLeaderRate float64 `json:"honest_leader_rate"`

	Elapsed       Time      `json:"virtual_time_ns"`
	MeanRoundTime Time      `json:"mean_round_time_ns"`
	LongestStep   base.Step `json:"longest_round_steps"` // The latest step that ended a round.
	// LongestSignature is of a vote in a certificate. With real keys it grows with each stash.
	LongestSignature int `json:"longest_signature_bytes"`
	FaultCount       int `json:"faults"`
	// LongestRecovery runs from the end of a spell of faults until every host has a new final block.
	LongestRecovery Time  `json:"longest_recovery_ns"`
	BytesSent       int64 `json:"bytes_sent"`
	VotesReceived   int64 `json:"votes_received"`    // By all hosts, after the seen-cache.
	Rejected        int   `json:"rejected_messages"` // Forgeries that hosts reported.
	Moves           int   `json:"moves"`             // Of one host's keys or stake, in final blocks.
	Corrupted       int   `json:"corrupted_users"`
	// OfflineRate is the share of honest users who were off duty and offline, on average over rounds.
	OfflineRate  float64 `json:"offline_rate"`
	Duties       int     `json:"lazy_duties"`
	MissedDuties int     `json:"missed_lazy_duties"`

	Violation *Violation `json:"violation,omitempty"`
	TraceHash string     `json:"trace_hash"`

	History []Round `json:"-"` // From round 1.
	Faults  []Fault `json:"-"` // Those that began, with their times.
	// Partitions counts partitions by how many of their two sides ended a round that began after the cut.
	Partitions [3]int `json:"-"`
}

// Round is the story of one round.
type Round struct {
	// Began and Ended are the paper's T^r and T^(r+1): when the first host had the certificate before, and this one.
	Began, Ended Time
	AllEnded     Time      // When the last host had one.
	Final        Time      // When the first host committed it, or 0.
	Step         base.Step // Of its first certificate.
	Blocks       []Block   // Those certified.
	Steps        []Step
	BytesSent    int64
	Offline      int // Lazy users.

	// Of its final block.
	Empty, HonestLeader, LeadersBlock bool
}

// Block is a certified block.
type Block struct {
	Hash, Prev base.Digest
	Empty      bool
	Malicious  bool
	Final      bool
	Payments   uint64
}

// Step is what the hosts did in one step of a round.
type Step struct {
	Step        base.Step
	First, Last Time // Of their votes.
	Weight      sortition.Weight
}

func (n *node) proposer() keys.User { return keys.UserOf(n.header.Proposer) }

// ended returns the last round for which any host has a certificate.
func (w *world) ended() base.Round { return w.result.Rounds }

func (w *world) record(r base.Round) *Round {
	for base.Round(len(w.result.History)) < r {
		w.result.History = append(w.result.History, Round{})
	}
	return &w.result.History[r-1]
}

func (w *world) recordStep(slot base.Slot, weight sortition.Weight) {
	if slot.Round > DetailedRounds || slot.Step > DetailedSteps && slot.Step != base.StepFinal {
		return
	}
	r := w.record(slot.Round)
	i := slices.IndexFunc(r.Steps, func(s Step) bool { return s.Step == slot.Step })
	if i < 0 {
		i, r.Steps = len(r.Steps), append(r.Steps, Step{Step: slot.Step, First: w.now})
	}
	r.Steps[i].Last, r.Steps[i].Weight = w.now, r.Steps[i].Weight+weight
}

func (w *world) recordCertified(h *host, c *block.Certified) {
	n, r := w.blockOf(&c.Header), w.record(c.Round)
	if c.Round > h.audit.ended && !h.lazy {
		h.audit.ended, r.AllEnded = c.Round, w.now
	}
	defer w.recordReach(n, c.Certificate)
	if n.certified {
		return
	}
	n.certified = true
	if step := c.Certificate.Step(); step.IsOrdinary() {
		w.result.LongestStep = max(w.result.LongestStep, step)
	}
	if len(r.Blocks) == 1 {
		w.result.Forks++
	}
	r.Blocks = append(r.Blocks, Block{
		Hash: n.hash, Prev: c.Prev, Empty: c.IsEmpty(), Payments: n.payset.Count,
		Malicious: !c.IsEmpty() && w.adversary.owns(n.proposer()),
	})
	if c.Round > w.ended() {
		r.Ended, r.Step, r.BytesSent, r.Offline = w.now, c.Certificate.Step(), w.result.BytesSent, w.rollCall(n)
		w.result.Rounds = c.Round
		w.brew()
	}
}

func (w *world) recordFinal(n *node, c block.Certificate) {
	r, proposers := w.record(n.round()), w.contestOn(n.parent).proposers
	r.Final, r.Empty = w.now, n.header.IsEmpty()
	if len(proposers) > 0 {
		r.HonestLeader, r.LeadersBlock = !proposers[0].malicious, !r.Empty && proposers[0].user == n.proposer()
	}
	for i := range r.Blocks {
		r.Blocks[i].Final = r.Blocks[i].Hash == n.hash
	}
	if n.round() <= w.Rounds {
		w.result.Payments = n.state.Paid
	}
	w.exile(n)
	w.result.Moves += len(n.payset.Moves)
	w.result.LongestSignature = max(w.result.LongestSignature, len(c[0].Signature))
}

func (w *world) recordFault(f Fault) {
	w.result.FaultCount++
	if w.result.FaultCount <= detailedFaults {
		f.At = Duration(w.now)
		w.result.Faults = append(w.result.Faults, f)
	}
}

func (w *world) recordPartition(o *outage) {
	advanced := map[bool]bool{}
	for _, h := range w.hosts {
		if h.audit.ended >= o.ended+2 {
			advanced[o.hit[h.id]] = true
		}
	}
	w.result.Partitions[len(advanced)]++
}

func (w *world) summarize() *Result {
	w.recordWait()
	r := w.result
	r.Seed, r.Protocol, r.Crypto, r.Adversary = w.Seed, w.Protocol, w.Crypto, w.Adversary
	r.Rules, r.Lookback = w.Rules, w.lookback()
	r.Users, r.Hosts, r.Elapsed = w.census.users(), w.Scenario.hosts()+w.census.lazy, w.now
	r.Stalled, r.TraceHash = r.Violation != nil && r.Violation.Check == Stall, hex.EncodeToString(w.trace.Sum(nil))
	if r.Violation == nil {
		r.Rounds = min(r.Rounds, w.Rounds)
	}
	r.History = r.History[:r.Rounds]
	var began Time
	var sent int64
	var honest, offline int
	for i := range r.History {
		round := &r.History[i]
		round.Began, began = began, round.Ended
		round.BytesSent, sent = round.BytesSent-sent, round.BytesSent
		offline += round.Offline
		if round.HonestLeader && i < int(r.FinalRounds) {
			honest++
		}
		if round.Empty {
			r.EmptyRounds++
		}
	}
	if r.Rounds > 0 {
		r.MeanRoundTime = began / Time(r.Rounds)
		r.OfflineRate = float64(offline) / float64(r.Rounds) / float64(w.census.steady+w.census.lazy)
	}
	if r.FinalRounds > 0 {
		r.HonestLeaderRate = float64(honest) / float64(r.FinalRounds)
	}
	r.Rounds = min(r.Rounds, w.Rounds)
	return &r
}
