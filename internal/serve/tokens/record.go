// Package tokens keeps a node's named API tokens: their file, which holds only hashes, the running node's view of it,
// and the sessions that browsers hold on a token's behalf.
package tokens

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The names of the two tokens that lie in a node's folder as they are. No other name has a dot.
const (
	APIName   = "api.token"
	AdminName = "admin.token"
)

// Scope is what a token may do. Each includes those before it.
type Scope uint8

// The scopes.
const (
	Read Scope = iota + 1
	Send
	Admin
)

var scopeNames = []string{Read: "read", Send: "send", Admin: "admin"}

func (s Scope) String() string { return scopeNames[s] }

// MarshalText implements encoding.TextMarshaler.
func (s Scope) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Scope) UnmarshalText(text []byte) error {
	i := slices.Index(scopeNames, strings.ToLower(string(text)))
	if i < int(Read) {
		return fmt.Errorf("the scope %.20q is not read, send or admin", text)
	}
	*s = Scope(i)
	return nil
}

// Rate is how many requests a token may make in a period. They may all come at once. The zero Rate is no limit.
type Rate struct {
	Requests int
	Per      time.Duration
}

const maxRateRequests = 1_000_000_000

var periods = map[string]time.Duration{"s": time.Second, "m": time.Minute, "h": time.Hour}

func (r Rate) String() string {
	for unit, period := range periods {
		if period == r.Per {
			return fmt.Sprintf("%d/%s", r.Requests, unit)
		}
	}
	return ""
}

// MarshalText implements encoding.TextMarshaler.
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads a rate such as 20/s, 600/m or 1000/h. A bare number is for a second.
func (r *Rate) UnmarshalText(text []byte) error {
	number, unit, hasUnit := strings.Cut(string(text), "/")
	if !hasUnit {
		unit = "s"
	}
	requests, err := strconv.Atoi(number)
	if err != nil || requests < 1 || requests > maxRateRequests || periods[unit] == 0 {
		return fmt.Errorf("the rate %.20q is not from 1 to %d requests a second, minute or hour, such as 20/s, 600/m "+
			"or 1000/h", text, maxRateRequests)
	}
	*r = Rate{Requests: requests, Per: periods[unit]}
	return nil
}

// Hash stands for a secret. One round of SHA-256 is enough, since each secret is 256 random bits.
type Hash [sha256.Size]byte

func hashOf(secret string) Hash { return sha256.Sum256([]byte(secret)) }

// newSecret has the form of algod's tokens, on which some tools insist.
func newSecret() string {
	var random [32]byte
	rand.Read(random[:])
	return hex.EncodeToString(random[:])
}

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hash) UnmarshalText(text []byte) error {
	decoded, err := hex.AppendDecode(nil, text)
	if err != nil || len(decoded) != len(h) {
		return errors.New("a token's sha256 is not 64 hex digits")
	}
	*h = Hash(decoded)
	return nil
}

// Terms are all that may be shown of a token.
type Terms struct {
	Name    string    `json:"name"`
	Scope   Scope     `json:"scope"`
	Rate    Rate      `json:"rate,omitzero"`
	Made    time.Time `json:"made,omitzero"`
	Expires time.Time `json:"expires,omitzero"`
	Revoked time.Time `json:"revoked,omitzero"`
}

// Why a token that is known opens nothing.
var (
	ErrRevoked = errors.New("revoked")
	ErrExpired = errors.New("expired")
)

// Lapse returns ErrRevoked, ErrExpired or nil.
func (t *Terms) Lapse() error {
	switch {
	case t.isRevoked():
		return ErrRevoked
	case !t.Expires.IsZero() && !time.Now().Before(t.Expires):
		return ErrExpired
	}
	return nil
}

func (t *Terms) isRevoked() bool { return !t.Revoked.IsZero() }

// A name is too short to be a token that was pasted in the wrong place.
var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$`)

// errName does not quote the name, which may be a secret.
var errName = errors.New("a token's name is 1 to 40 of the letters a to z, digits, - and _, and begins with " +
	"a letter or digit")

// Validate refuses terms that no token may have.
func (t *Terms) Validate() error {
	if !namePattern.MatchString(t.Name) {
		return errName
	}
	if t.Scope == 0 {
		return fmt.Errorf("the token %s has no scope", t.Name)
	}
	return nil
}

// Record is a token as its file has it.
type Record struct {
	Terms
	Hash Hash `json:"sha256"`
}

// isCalled ignores case, so that two names never differ in that alone.
func (r Record) isCalled(name string) bool { return !r.isRevoked() && strings.EqualFold(r.Name, name) }
