package auditlog

import (
	"sync"
	"time"
)

const (
	// window is how long entries that repeat are only counted.
	window = time.Minute
	// In a window, so many kinds of entry are told apart by their sender's address: for each token, and for strangers.
	maxKindsOfToken     = 4
	maxKindsOfStrangers = 16
	// Elsewhere stands for the addresses beyond those.
	Elsewhere = "others"
)

// kind is what entries that are counted together share.
type kind struct {
	action                 Action
	token, remote, outcome string
}

type tally struct {
	last  Entry
	count uint64
}

type repeats struct {
	mu      sync.Mutex
	tallies map[kind]*tally
	kinds   map[string]int // By token.
	timer   *time.Timer    // Nil between windows.
	// flushing lets Flush return only once the timer's own call has written.
	flushing sync.Mutex
}

// Note records what anybody can bring about at will, such as a refusal. The first of a kind is written at once,
// and the rest as a count when the minute ends.
func (l *Log) Note(e Entry) {
	if l == nil {
		return
	}
	e.Time = time.Now()
	if l.repeats.isFirst(&e, l.Flush) {
		_ = l.Add(partOfNoted(e), e) // The request is refused or harmless either way, and Err tells.
	}
}

func partOfNoted(e Entry) Part {
	if e.Token == "" {
		return Strangers
	}
	return Refusals
}

func (r *repeats) isFirst(e *Entry, flush func()) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.timer == nil {
		r.tallies, r.kinds, r.timer = map[kind]*tally{}, map[string]int{}, time.AfterFunc(window, flush)
	}
	k, limit := kind{action: e.Action, token: e.Token, remote: e.Remote, outcome: e.Outcome}, maxKindsOfToken
	if e.Token == "" {
		limit = maxKindsOfStrangers
	}
	if r.tallies[k] == nil && r.kinds[e.Token] >= limit {
		k.remote = Elsewhere
	}
	if t := r.tallies[k]; t != nil {
		t.last, t.count = *e, t.count+1
		t.last.Remote = k.remote
		return false
	}
	r.tallies[k] = new(tally)
	r.kinds[e.Token]++
	return true
}

// Flush writes the counts so far. A log that is flushed has nothing running.
func (l *Log) Flush() {
	r := &l.repeats
	r.flushing.Lock()
	defer r.flushing.Unlock()
	r.mu.Lock()
	tallies := r.tallies
	if r.timer != nil {
		r.timer.Stop()
	}
	r.tallies, r.timer = nil, nil
	r.mu.Unlock()
	for _, t := range tallies {
		if t.count > 0 {
			t.last.Count = t.count
			_ = l.Add(partOfNoted(t.last), t.last) // Err tells.
		}
	}
}
