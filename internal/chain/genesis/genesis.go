// Package genesis defines a network: its parameters, its first balances and its first voters.
//
// The hash covers the values and not their spelling, so a file hashes the same however it is saved.
package genesis

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Version is the newest version of the genesis format, which new networks have.
const Version = 3

// firstRules are the rules on which a network starts, by the version of its genesis.
var firstRules = [Version + 1]rules.Version{1: rules.V1, 2: rules.V2, 3: rules.V3}

// LastRound is the last round that a voting key can cover.
const LastRound base.Round = 1<<40 - 1

// MaxNameBytes bounds the name of an account.
const MaxNameBytes = 64

// Genesis is what the founders of a network agree on.
type Genesis struct {
	Version int            `json:"version"`
	Network string         `json:"network"`
	Time    base.Timestamp `json:"time_ms"`
	Params  Params         `json:"params"`
	// Authority, if set, makes the network permissioned: it admits and removes members,
	// and each member who is online has one vote. The accounts with keys are the first members.
	Authority base.Address `json:"authority,omitzero"`
	Alloc     []Allocation `json:"alloc"`
}

// Allocation is an account at round 0.
type Allocation struct {
	Address base.Address `json:"addr"`
	Name    string       `json:"name,omitempty"`
	Amount  base.Amount  `json:"amount"`
	Keys    *Keys        `json:"keys,omitempty"` // Nil for an offline account.
	// Node is the first that a founder of a permissioned network vouches for.
	Node member.NodeID `json:"node,omitzero"`
}

// Keys are the public keys with which an account votes in rounds First to Last.
type Keys struct {
	Vote      sig.PublicKey // The master of its ephemeral keys.
	Selection sig.VRFPublicKey
	First     base.Round
	Last      base.Round
}

// Append encodes k.
func (k Keys) Append(b []byte) []byte {
	b = append(append(b, k.Vote[:]...), k.Selection[:]...)
	return codec.Append64(codec.Append64(b, k.First), k.Last)
}

// ReadKeys decodes what Append wrote.
func ReadKeys(r *codec.Reader) (k Keys) {
	r.Fill(k.Vote[:])
	r.Fill(k.Selection[:])
	k.First, k.Last = base.Round(r.Uint64()), base.Round(r.Uint64())
	return k
}

// ID returns the genesis ID that transactions carry.
func (g *Genesis) ID() string { return g.Network + "-v1" }

// Rules returns the rules version of round 0.
func (g *Genesis) Rules() rules.Version { return firstRules[g.Version] }

// Permissioned reports whether members vote, and not money.
func (g *Genesis) Permissioned() bool { return !g.Authority.IsZero() }

// withNode marks the byte that says whether an account has keys, in the hash of one that has a node too.
const withNode = 2

// withoutPrograms marks the version byte in the hash of a network that starts so.
const withoutPrograms = 0x80

// Hash names the network. It takes time in proportion to the allocations, so callers keep it.
func (g *Genesis) Hash() base.Digest {
	b := codec.AppendBlob([]byte{byte(g.Version)}, []byte(g.Network))
	b = g.Params.append(codec.Append64(b, g.Time))
	if g.Version > 1 {
		b = g.Params.Patience.append(g.Params.Pace.append(b))
	}
	if g.Params.NoPrograms != 0 {
		b[0] |= withoutPrograms
	}
	b = codec.AppendCount(append(b, g.Authority[:]...), len(g.Alloc))
	byAddress := func(x, y Allocation) int { return x.Address.Compare(y.Address) }
	for _, a := range slices.SortedFunc(slices.Values(g.Alloc), byAddress) {
		// Some editors decompose accents.
		b = codec.AppendBlob(append(b, a.Address[:]...), norm.NFC.Bytes([]byte(a.Name)))
		b = codec.AppendBool(codec.Append64(b, a.Amount), a.Keys != nil)
		if !a.Node.IsZero() {
			b[len(b)-1] |= withNode
			b = append(b, a.Node[:]...)
		}
		if a.Keys != nil {
			b = a.Keys.Append(b)
		}
	}
	return base.Hash("genesis", b)
}

var networkName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,27}$`)

// Validate refuses a genesis on which no network could start.
func (g *Genesis) Validate() error {
	if err := codec.CheckVersion(g.Version, Version); err != nil {
		return fmt.Errorf("the genesis %w", err)
	}
	if !networkName.MatchString(g.Network) {
		return fmt.Errorf("the network name %.40q must be 1 to 28 lower-case letters, digits, dots, "+
			"dashes or underscores", g.Network)
	}
	if err := g.Params.Validate(); err != nil {
		return err
	}
	if g.Version == 1 && (g.Params.Pace != Pace{} || g.Params.Patience != Patience{} || g.Params.NoPrograms != 0) {
		return errors.New("round_spacing_ms, burst_rounds, absence_rounds, upgrade_rounds and no_programs " +
			"need version 2 of the genesis, or later")
	}
	var supply base.Amount
	seen, anyVoter := make(map[base.Address]bool, len(g.Alloc)), false
	for _, a := range g.Alloc {
		if err := a.validate(g.Params); err != nil {
			return fmt.Errorf("account %s %w", a.Address, err)
		}
		if !a.Node.IsZero() && (!g.Permissioned() || a.Keys == nil || !rules.Of(g.Rules()).Roll) {
			return fmt.Errorf("account %s has a node, which only a founder of a permissioned network has, "+
				"from version 3 of the genesis on", a.Address)
		}
		if seen[a.Address] {
			return fmt.Errorf("account %s is allocated twice", a.Address)
		}
		var fits bool
		if supply, fits = supply.Add(a.Amount); !fits {
			return errors.New("the allocations add up to more than 2^64 − 1 base units")
		}
		seen[a.Address], anyVoter = true, anyVoter || a.Keys != nil
	}
	if !anyVoter {
		return errors.New("no account has voting keys, so no block could be made")
	}
	return nil
}

func (a Allocation) validate(p Params) error {
	switch {
	case a.Address.IsZero():
		return errors.New("is the zero address, which nobody can spend from")
	case a.Amount < p.MinBalance:
		return fmt.Errorf("has %d, below the minimum balance of %d", a.Amount, p.MinBalance)
	case !ValidName(a.Name):
		return fmt.Errorf("has a name that is not at most %d bytes of printable UTF-8", MaxNameBytes)
	case a.Keys != nil && (a.Keys.First > 1 || a.Keys.Last <= p.Lookback+p.Notice || a.Keys.Last > LastRound):
		return fmt.Errorf("has keys that must run from round 1 to a round from %d to %d",
			p.Lookback+p.Notice+1, LastRound)
	}
	return nil
}

// ValidName reports whether an account can have a name. Terminals and pages show it as it is.
func ValidName(name string) bool {
	return len(name) <= MaxNameBytes && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsPrint(r) || r == unicode.ReplacementChar
	})
}
