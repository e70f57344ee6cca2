package txn

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/merkle"
)

const keyTag base.Tag = "group-bytes"

// minSignedBytes is what a signature and a genesis hash alone take. Refusing less keeps what a
// peer sends from growing more than about twelvefold in memory.
const minSignedBytes = 96

var errEmpty = errors.New("empty txgroup: there is no transaction")

// Group is 1 to MaxGroupSize transactions that apply together or not at all. It does not
// change once it is made, so goroutines may share it.
type Group struct {
	Txns []Signed
	// Raw is the members' bytes, one after another.
	Raw []byte
	// Leaves holds merkle.Leaf of each member's Raw.
	Leaves []base.Digest
	// Key names these exact bytes, signatures included.
	Key base.Digest

	verified atomic.Bool
}

// Verified reports whether the group's signatures are known to be good.
func (g *Group) Verified() bool { return g.verified.Load() }

// MarkVerified vouches for the signatures, as for bytes that were verified before.
func (g *Group) MarkVerified() { g.verified.Store(true) }

// NewGroup makes a group from its members' fields, with the checks of DecodeGroup.
func NewGroup(txns []Signed) (*Group, error) { return DecodeGroup(EncodeFile(txns)) }

// DecodeGroup reads exactly one complete group. It keeps b, which must not change afterwards.
func DecodeGroup(b []byte) (*Group, error) {
	g, err := nextGroup(b)
	if err != nil {
		return nil, err
	}
	if len(g.Txns) == 1 {
		g.Txns[0].ID = hashBody(g.Txns[0].Body())
	}
	if rest := b[len(g.Raw):]; len(rest) > 0 {
		if err := new(Signed).parse(rest); err != nil {
			return nil, fmt.Errorf("after transaction %d: %w", len(g.Txns), err)
		}
		return nil, fmt.Errorf("inconsistent group values: transaction %d is not in one group with those before it", len(g.Txns)+1)
	}
	return g, nil
}

// DecodeGroups reads at most limit groups that follow one another. Each gets a copy of its own
// bytes: whoever keeps one group counts only those, so it must not hold all of b in memory.
func DecodeGroups(b []byte, limit int) ([]*Group, error) {
	var groups []*Group
	var lone []*Signed
	for len(b) > 0 {
		if len(groups) >= limit {
			return nil, fmt.Errorf("there are more than %d groups of transactions", limit)
		}
		g, err := nextGroup(b)
		if err != nil {
			return nil, fmt.Errorf("group %d: %w", len(groups)+1, err)
		}
		if len(g.Raw) < minSignedBytes*len(g.Txns) {
			return nil, fmt.Errorf("group %d is too short to be signed", len(groups)+1)
		}
		g.detach()
		groups, b = append(groups, g), b[len(g.Raw):]
		if len(g.Txns) == 1 {
			lone = append(lone, &g.Txns[0])
		}
		if len(lone) == MaxGroupSize || len(b) == 0 {
			setIDs(len(lone), func(i int) *Signed { return lone[i] })
			lone = lone[:0]
		}
	}
	return groups, nil
}

// detach moves a group that is not shared yet from the decoder's input to bytes of its own.
func (g *Group) detach() {
	g.Raw = slices.Clip(bytes.Clone(g.Raw))
	rest := g.Raw
	for i := range g.Txns {
		s := &g.Txns[i]
		s.Raw, rest = slices.Clip(rest[:len(s.Raw)]), rest[len(s.Raw):]
		s.Note = within(s.Body(), s.Note)
		id := within(s.Body(), unsafe.Slice(unsafe.StringData(s.GenesisID), len(s.GenesisID)))
		s.GenesisID = unsafe.String(unsafe.SliceData(id), len(id))
	}
}

// within returns a part of b that equals value, which b must contain.
func within(b, value []byte) []byte {
	if len(value) == 0 {
		return nil
	}
	return slices.Clip(b[bytes.Index(b, value):][:len(value)])
}

// nextGroup reads the group at the front of b. It leaves a lone payment without its ID, which
// is cheaper to compute along with others.
func nextGroup(b []byte) (*Group, error) {
	if len(b) == 0 {
		return nil, errEmpty
	}
	var first Signed
	if err := first.parse(b); err != nil {
		return nil, err
	}
	if !first.Group.IsZero() {
		return nextMembers(&first, b)
	}
	lone := &struct {
		Group
		txns   [1]Signed
		leaves [1]base.Digest
	}{txns: [1]Signed{first}}
	lone.fill(lone.txns[:], lone.leaves[:], first.Raw)
	return &lone.Group, nil
}

// nextMembers reads the run of transactions at the front of b that share first's group ID.
func nextMembers(first *Signed, b []byte) (*Group, error) {
	var members [MaxGroupSize + 1]Signed
	members[0] = *first
	n, size := 1, len(first.Raw)
	for ; size < len(b); n++ {
		if err := members[n].parse(b[size:]); err != nil {
			return nil, fmt.Errorf("after transaction %d: %w", n, err)
		}
		if members[n].Group != first.Group {
			break
		}
		if n == MaxGroupSize {
			return nil, fmt.Errorf("group size exceeds the maximum of %d", MaxGroupSize)
		}
		size += len(members[n].Raw)
	}
	txns := slices.Clone(members[:n])
	if got := groupIDOf(txns); got != first.Group {
		return nil, fmt.Errorf("incomplete group: its ID is %s, but the %d transactions given, in their order, make %s", first.Group, n, got)
	}
	setIDs(n, func(i int) *Signed { return &txns[i] })
	many := new(struct {
		Group
		leaves [MaxGroupSize]base.Digest
	})
	many.fill(txns, many.leaves[:n:n], b[:size:size])
	return &many.Group, nil
}

// fill computes the leaves and the key of parsed members.
func (g *Group) fill(txns []Signed, leaves []base.Digest, raw []byte) {
	for i := range txns {
		leaves[i] = merkle.Leaf(txns[i].Raw)
	}
	g.Txns, g.Leaves, g.Raw, g.Key = txns, leaves, raw, KeyOf(leaves)
}

// KeyOf returns the Key of the group that has these leaves.
func KeyOf(leaves []base.Digest) base.Digest {
	var buffer [32 + MaxGroupSize*len(base.Digest{})]byte
	message := keyTag.Begin(buffer[:0])
	for i := range leaves {
		message = append(message, leaves[i][:]...)
	}
	return sha256.Sum256(message)
}
