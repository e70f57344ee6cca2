// Package activity records what one node saw lately, for people to look at.
//
// Nothing here takes part in agreement or survives a restart. The agreement loop calls the
// writers, so each takes one short lock, and every list has a bound.
package activity

import (
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// KeptRounds is how many of the latest rounds have a view.
	KeptRounds = 1024
	// KeptSeconds is the length of the time series.
	KeptSeconds = 600
	// generationVoters is half the most voters remembered. See Recorder.voters.
	generationVoters = 8192
)

// Recorder is safe for concurrent use.
type Recorder struct {
	mu     sync.Mutex
	rounds [KeptRounds]*roundRecord
	// When voters is full it becomes olderVoters, so those not heard for longest are forgotten.
	voters, olderVoters map[base.Address]Heard
	seconds             [KeptSeconds]Second
}

// Heard is a voter's latest vote.
type Heard struct {
	Round base.Round     `json:"round"`
	Time  base.Timestamp `json:"time_ms"`
}

// Second is one second of the time series.
type Second struct {
	Time     base.Timestamp `json:"time_ms"`
	Blocks   int            `json:"blocks"`
	Payments int            `json:"payments"`
	// Waits counts the payments sent to this node that were confirmed and timed.
	Waits     int           `json:"waits"`
	TotalWait time.Duration `json:"total_wait_ns"`
	MaxWait   time.Duration `json:"max_wait_ns"`
}

// New returns an empty record.
func New() *Recorder { return &Recorder{voters: map[base.Address]Heard{}} }

// Started notes that the node began round r.
func (a *Recorder) Started(r base.Round) {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.record(r, now)
}

// Counted notes a valid vote, which the caller passes once. A vote of step 1 is a proposal.
func (a *Recorder) Counted(v *block.Vote, weight sortition.Weight) {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.hear(v, now)
	if record := a.record(v.Round, now); record != nil {
		record.count(v, weight, now)
	}
}

// Overheard notes a signed vote that may have come too late to be counted.
func (a *Recorder) Overheard(v *block.Vote) {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.hear(v, now)
}

func (a *Recorder) hear(v *block.Vote, now time.Time) {
	if len(a.voters) >= generationVoters {
		a.olderVoters, a.voters = a.voters, map[base.Address]Heard{}
	}
	a.voters[v.Voter] = Heard{max(v.Round, a.voters[v.Voter].Round), base.TimestampOf(now)}
}

// Confirmed notes that the block of round r became final.
func (a *Recorder) Confirmed(r base.Round, payments int) {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	second := a.second(now)
	second.Blocks++
	second.Payments += payments
	if record := a.rounds[r%KeptRounds]; record != nil && record.round == r {
		record.confirmed = now
	}
}

// Latency notes how long a payment that was sent to this node waited to be final.
func (a *Recorder) Latency(d time.Duration) {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	second := a.second(now)
	second.Waits++
	second.TotalWait += d
	second.MaxWait = max(second.MaxWait, d)
}

// record returns round r's record, or nil if a later round has taken its place.
func (a *Recorder) record(r base.Round, now time.Time) *roundRecord {
	slot := &a.rounds[r%KeptRounds]
	if *slot == nil || (*slot).round < r {
		*slot = &roundRecord{round: r, started: now}
	}
	if (*slot).round != r {
		return nil
	}
	return *slot
}

func (a *Recorder) second(t time.Time) *Second {
	start := base.TimestampOf(t.Truncate(time.Second))
	second := &a.seconds[start/1000%KeptSeconds]
	if second.Time != start {
		*second = Second{Time: start}
	}
	return second
}

// Round returns what the node saw of round r, and false if it saw nothing or has forgotten it.
func (a *Recorder) Round(r base.Round) (Round, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	record := a.rounds[r%KeptRounds]
	if record == nil || record.round != r {
		return Round{}, false
	}
	return record.view(), true
}

// LastHeard returns a voter's latest vote, and false if none is remembered.
func (a *Recorder) LastHeard(voter base.Address) (Heard, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	heard, ok := a.voters[voter]
	if !ok {
		heard, ok = a.olderVoters[voter]
	}
	return heard, ok
}

// Series returns the last n seconds, at most KeptSeconds, oldest first. The last is still filling.
func (a *Recorder) Series(n int) []Second {
	now := time.Now()
	a.mu.Lock()
	defer a.mu.Unlock()
	series := make([]Second, min(n, KeptSeconds))
	for i := range series {
		series[i] = *a.second(now.Add(-time.Duration(i) * time.Second))
	}
	slices.Reverse(series)
	return series
}
