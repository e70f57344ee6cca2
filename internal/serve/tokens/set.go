package tokens

import (
	"bytes"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// A node is never told of a change to the file. It trusts what it has read for a moment only, and a command that
// changes the file waits that out. So a change holds when the command ends, whatever state the node is in.
const (
	freshFor = 100 * time.Millisecond
	// CheckEvery is how often a request that goes on must look at its token again.
	CheckEvery = 100 * time.Millisecond
	// Delay is the longest that a node takes to honour a change.
	Delay = freshFor + 2*CheckEvery
)

// Why a secret opens nothing.
var (
	ErrUnknown    = errors.New("unknown token")
	ErrUnreadable = errors.New("the file of tokens is unreadable")
)

// Token is one that a node knows. It never changes.
type Token struct {
	Record
	set     *Set          // Nil for one that is Fixed.
	limiter *rate.Limiter // Nil without a rate.
}

// Fixed returns a token that holds for as long as the node runs.
func Fixed(name string, scope Scope) *Token {
	return &Token{Record: Record{Terms: Terms{Name: name, Scope: scope}}}
}

// IsFixed reports whether the token can neither expire nor be revoked.
func (t *Token) IsFixed() bool { return t.set == nil }

// Current is Set.Find for a token that was found earlier.
func (t *Token) Current() (*Token, error) {
	if t.IsFixed() {
		return t, nil
	}
	now, err := t.set.find(t.Hash)
	switch {
	case errors.Is(err, ErrUnknown):
		return t, ErrRevoked
	case now == nil:
		return t, err
	}
	return now, err
}

// Spend counts a request. If that is over the token's rate, it returns how long it is until the next may come.
func (t *Token) Spend() (wait time.Duration) {
	if t.limiter == nil || t.limiter.Allow() {
		return 0
	}
	seconds := (1 - t.limiter.Tokens()) / float64(t.limiter.Limit())
	return max(time.Duration(seconds*float64(time.Second)), 1)
}

// Set is a running node's view of its File. It is safe for concurrent use, and a nil Set has no tokens.
type Set struct {
	file File
	log  *slog.Logger

	reading sync.Mutex
	last    atomic.Pointer[view]
}

type view struct {
	at     time.Time // Just before the file was read.
	text   []byte
	tokens map[Hash]*Token // While err is set, they only keep their rates.
	err    error
}

// Watch returns the set of a file, which need not exist.
func Watch(file File, log *slog.Logger) *Set {
	s := &Set{file: file, log: log}
	s.last.Store(s.read(new(view)))
	return s
}

// Find returns the token of a secret. With ErrRevoked and ErrExpired it still says which that was.
func (s *Set) Find(secret string) (*Token, error) {
	if s == nil {
		return nil, ErrUnknown
	}
	return s.find(hashOf(secret))
}

func (s *Set) find(hash Hash) (*Token, error) {
	v := s.current()
	if v.err != nil {
		return nil, ErrUnreadable
	}
	t := v.tokens[hash]
	if t == nil {
		return nil, ErrUnknown
	}
	return t, t.Lapse()
}

// Called returns the token of a name if it is in force, or else nil.
func (s *Set) Called(name string) *Token {
	if s == nil {
		return nil
	}
	v := s.current()
	for _, t := range v.tokens {
		if v.err == nil && t.isCalled(name) && t.Lapse() == nil {
			return t
		}
	}
	return nil
}

// Err returns why no named token works, or nil.
func (s *Set) Err() error { return s.current().err }

func (s *Set) current() *view {
	if v := s.last.Load(); time.Since(v.at) < freshFor {
		return v
	}
	s.reading.Lock()
	defer s.reading.Unlock()
	v := s.last.Load()
	if time.Since(v.at) >= freshFor {
		v = s.read(v)
		s.last.Store(v)
	}
	return v
}

func (s *Set) read(before *view) *view {
	v := &view{at: time.Now(), tokens: before.tokens}
	v.text, v.err = s.file.read()
	if v.err == nil && before.text != nil && bytes.Equal(v.text, before.text) {
		v.err = before.err
		return v
	}
	var records []Record
	if v.err == nil {
		records, v.err = s.file.parse(v.text)
	}
	if v.err != nil {
		if before.err == nil {
			s.log.Error("no named token works until their file is mended", "error", v.err)
		}
		return v
	}
	v.tokens = make(map[Hash]*Token, len(records))
	for _, r := range records {
		v.tokens[r.Hash] = s.tokenOf(r, before.tokens[r.Hash])
	}
	return v
}

// tokenOf keeps what a token has spent, or else every change to the file would refill all rates.
func (s *Set) tokenOf(r Record, before *Token) *Token {
	t := &Token{Record: r, set: s}
	if before != nil && before.Rate == r.Rate {
		t.limiter = before.limiter
	} else if r.Rate != (Rate{}) {
		t.limiter = rate.NewLimiter(rate.Limit(float64(r.Rate.Requests)/r.Rate.Per.Seconds()), r.Rate.Requests)
	}
	return t
}
