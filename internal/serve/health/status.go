// Package health says how a node is doing: as data, in words, and as Prometheus metrics.
package health

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/activity"
	"github.com/allot-ledger/allot/sortition"
)

// MaxVoters bounds the voters that a status lists. The largest are kept.
const MaxVoters = 1000

// Condition is a status in one word.
type Condition string

// The conditions.
const (
	Ready      Condition = "ready"
	Starting   Condition = "starting"
	CatchingUp Condition = "catching-up"
	Stalled    Condition = "stalled"
	Resting    Condition = "resting"  // A lazy node between duties.
	Disputed   Condition = "disputed" // It has met a rival ledger, and waits for its operator to choose.
)

// Status is all that an operator asks of a node.
type Status struct {
	Condition Condition `json:"condition"`
	Summary   string    `json:"summary"`
	NotReady  string    `json:"not_ready,omitempty"` // What /ready answers.
	Warnings  []string  `json:"warnings"`
	DevMode   bool      `json:"dev_mode,omitempty"` // Then there are no peers, voters or keys.

	Network     string       `json:"network"`
	GenesisHash base.Digest  `json:"genesis_hash"`
	Authority   base.Address `json:"authority,omitzero"`
	// Horizon is the number of rounds from a registration to its effect.
	Horizon base.Round `json:"horizon"`

	Final     base.Round     `json:"final_round"`
	FinalHash base.Digest    `json:"final_hash"`
	FinalTime base.Timestamp `json:"final_time_ms"`
	Round     base.Round     `json:"round"`
	Step      base.Step      `json:"step"` // 0 while the round waits for payments.
	// Overtime is the round of overtime, if Round is a gate that is not final yet. Step is then from 1 to 3.
	Overtime base.Overtime `json:"overtime,omitempty"`
	Pending  int           `json:"pending_payments"`
	CatchUp  *CatchUp      `json:"catch_up,omitempty"`
	// Refused is set while the node is stuck at a certified block that it finds invalid.
	Refused *Refusal `json:"refused_block,omitempty"`
	// Snapshot is set while the node fetches one. It then knows nothing of blocks, voters or keys.
	Snapshot *Snapshot `json:"snapshot,omitempty"`

	Host
	Listening []string `json:"listening"`
	Peers     int      `json:"peers"`
	Traffic   Traffic  `json:"traffic"`
	Company

	Governance
	// Following is set while the last final block has rules on which the node does not vote.
	Following bool `json:"following,omitempty"`
	Turnout
	Suspended []Suspension `json:"suspended"`
	// ToEvict are the silent voters whom only an eviction takes out, and Evictions those that voters have approved.
	ToEvict   []Voter    `json:"to_evict"`
	Evictions []Eviction `json:"evictions"`
	// Outlook is the turnout once today's balances have passed through the look-back.
	Outlook Outlook `json:"outlook"`
	// StallsAt is the round in which the look-back will stall the network unless a silent voter returns, or 0.
	StallsAt base.Round `json:"stalls_at_round,omitempty"`
	Restart  *Restart   `json:"restart,omitempty"`
	Keys     []Key      `json:"keys"`
}

// Traffic counts what has passed between the node and its peers since it started.
type Traffic struct {
	ReceivedBytes uint64 `json:"received_bytes"`
	SentBytes     uint64 `json:"sent_bytes"`
	RefusedPeers  uint64 `json:"refused_peers"`
	DroppedPeers  uint64 `json:"dropped_peers"`
	LostMessages  uint64 `json:"lost_messages"`
}

// CatchUp is the progress of a node that is behind.
type CatchUp struct {
	Target      base.Round `json:"target_round"`
	SecondsLeft int64      `json:"seconds_left"` // 0 until it can be estimated.
}

// Refusal is a block that the network has certified, and why this node does not take it.
type Refusal struct {
	Round base.Round  `json:"round"`
	Hash  base.Digest `json:"hash"`
	Cause string      `json:"cause"`
}

// Snapshot is the progress of a snapshot. All is 0 until peers have described it.
type Snapshot struct {
	Round   base.Round `json:"round"`
	Chunks  int        `json:"chunks"`
	Fetched int        `json:"fetched_chunks"`
}

// Turnout is who votes, as far as this node hears.
type Turnout struct {
	Voting float64 `json:"voting_share"`
	Needed float64 `json:"needed_share"`
	Voters []Voter `json:"voters"`
}

// Voter is an account with stake in the current round.
type Voter struct {
	Address   base.Address    `json:"address"`
	Name      string          `json:"name,omitempty"` // From the genesis, or from the authority.
	Stake     sortition.Stake `json:"stake"`
	Share     float64         `json:"share"`
	LastHeard base.Round      `json:"last_heard_round"`
	// Silent is never set for a holder so small that they need not be selected.
	Silent bool `json:"silent"`
	// Standby is set if the account has one that may take over.
	Standby bool `json:"has_standby,omitempty"`
}

// Label returns the voter's name, or else their address.
func (v Voter) Label() string { return cmp.Or(v.Name, v.Address.String()) }

// Hearing says which votes are recent enough to show that their voter takes part.
type Hearing struct {
	Last  func(base.Address) (activity.Heard, bool)
	Round base.Round
	Time  time.Time
}

// CountTurnout weighs the voters of a round who were heard lately.
func CountTurnout(
	p genesis.Params, voters iter.Seq[ledger.Voter],
	total sortition.Stake, names map[base.Address]string, since Hearing,
) Turnout {
	t := Turnout{Needed: float64(p.Threshold) / float64(p.Committee), Voters: []Voter{}}
	for v := range voters {
		heard, ok := since.Last(v.Address)
		share := float64(v.Stake) / float64(total)
		voting := ok && heard.Round >= since.Round && !heard.Time.Time().Before(since.Time)
		if voting {
			t.Voting += share
		}
		certain, _ := sortition.Copies(v.Stake, total, p.Committee)
		t.Voters = append(t.Voters, Voter{
			Address:   v.Address,
			Name:      names[v.Address],
			Stake:     v.Stake,
			Share:     share,
			LastHeard: heard.Round,
			Silent:    !voting && certain > 0,
		})
	}
	slices.SortStableFunc(t.Voters, func(a, b Voter) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Name, b.Name))
	})
	t.Voters = t.Voters[:min(len(t.Voters), MaxVoters)]
	return t
}

// maxNamed bounds the silent voters that a sentence names.
const maxNamed = 10

// silent returns a sentence that names who is silent, with a space before it, or nothing.
func (t *Turnout) silent() (sentence string) {
	count := 0
	for _, v := range t.Voters {
		if !v.Silent {
			continue
		}
		count++
		if count == 1 {
			sentence = " Silent: "
		} else if count <= maxNamed {
			sentence += ", "
		} else {
			continue
		}
		sentence += fmt.Sprintf("%s (%s)", v.Label(), Percent(v.Share))
	}
	switch {
	case count > maxNamed:
		return fmt.Sprintf("%s and %d more.", sentence, count-maxNamed)
	case count > 0:
		return sentence + "."
	}
	return ""
}

// Percent writes a share with at most one decimal, such as "69%" or "66.7%".
func Percent(share float64) string { return fmt.Sprintf("%g%%", float64(int(share*1000+0.5))/10) }

// Explain returns the summary of a status whose other fields are set.
func (s *Status) Explain() string {
	if fault := s.Fault(); fault != "" && s.Condition != Ready {
		return s.explainProgress() + " " + fault
	}
	return s.explainProgress()
}

// noPeers ends a sentence with where to look, unless the host has a known fault.
func (s *Status) noPeers(sentence string) string {
	if s.Fault() != "" {
		return sentence + "."
	}
	return sentence + ": see its log, p2p.peers and the firewall."
}

func (s *Status) explainProgress() string {
	turnout := fmt.Sprintf("%s of stake is voting and %s is needed.", Percent(s.Voting), Percent(s.Needed))
	if !s.Authority.IsZero() {
		turnout = fmt.Sprintf("%s of members are voting and %s are needed.", Percent(s.Voting), Percent(s.Needed))
	}
	switch {
	case s.Snapshot != nil:
		return s.explainSnapshot()
	case s.Condition == Disputed:
		return fmt.Sprintf("Stopped after round %d: "+
			"there are two ledgers, and the other has at least as much of the old stake behind it. "+
			"Settle with its operators which one stands. To go on with this one, run `allot restart --keep-ledger`. "+
			"To move to the other, stop this node, move chain/, keys/ and restart.consent away, and start it.", s.Final)
	case s.Refused != nil:
		return fmt.Sprintf("Stopped after round %d, "+
			"since this node refuses a block that the network has certified: %s. "+
			"Its program or its store differs from the voters': compare `allot version` with theirs, "+
			"then stop it and run `allot verify`.", s.Final, s.Refused.Cause)
	case s.Condition == Ready:
		return fmt.Sprintf("Round %d is final. %s%s", s.Final, turnout, s.silent())
	case s.Condition == Resting:
		return fmt.Sprintf("Disconnected since round %d, as this lazy node has no duty soon.", s.Final)
	case s.Restart != nil && s.CatchUp == nil && (s.Restart.Consent || s.Restart.IsComplete()):
		return s.Restart.explain()
	case s.Condition == Stalled && len(s.Voters) == 0:
		return fmt.Sprintf("Stalled in round %d, for which no account has voting keys: they have expired. "+
			"Bring new ones with `allot restart --new-key ACCOUNT`.", s.Round)
	case s.Condition == Stalled && s.Following:
		return fmt.Sprintf("Stopped after round %d, since this node does not vote on rules version 1. To move on, %s.",
			s.Final, MoveOn)
	case s.CatchUp != nil && s.CatchUp.SecondsLeft > 0:
		return fmt.Sprintf("Catching up: at round %d of %d, with about %s left.",
			s.Final, s.CatchUp.Target, time.Duration(s.CatchUp.SecondsLeft)*time.Second)
	case s.CatchUp != nil:
		return fmt.Sprintf("Catching up: at round %d of %d.", s.Final, s.CatchUp.Target)
	case s.Peers == 0 && s.Voting < s.Needed:
		waits := s.noPeers(fmt.Sprintf("This node has no peers, so it waits at round %d", s.Round))
		return fmt.Sprintf("%s As far as it hears, %s%s", waits, turnout, s.silent())
	case s.Condition == Starting:
		return fmt.Sprintf("At round %d, waiting to see the network agree on a block.", s.Round)
	case s.Voting < s.Needed:
		return fmt.Sprintf("Stalled in round %d: %s%s", s.Round, turnout, s.silent())
	case s.Overtime > 0:
		return fmt.Sprintf("Round %d is in overtime: its block must be final before the next round starts. %s%s",
			s.Round, turnout, s.silent())
	}
	return fmt.Sprintf("Round %d is late, at step %d, though %s Votes or blocks are slow to arrive, "+
		"or a voter has only just stopped.%s", s.Round, s.Step, turnout, s.silent())
}

func (s *Status) explainSnapshot() string {
	p := s.Snapshot
	text := fmt.Sprintf("Fetching the snapshot of round %d: %d of %d chunks", p.Round, p.Fetched, p.Chunks)
	switch {
	case p.Round == 0:
		text = fmt.Sprintf("Asking peers for the trusted block %d and its snapshot", s.CatchUp.Target)
	case p.Fetched == p.Chunks:
		return fmt.Sprintf("Installing the snapshot of round %d.", p.Round)
	case s.CatchUp.SecondsLeft > 0:
		text += fmt.Sprintf(", with about %s left", time.Duration(s.CatchUp.SecondsLeft)*time.Second)
	}
	if s.Peers == 0 {
		return text + ". " + s.noPeers("This node has no peers")
	}
	return text + "."
}
