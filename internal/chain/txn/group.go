package txn

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

const keyTag base.Tag = "group-bytes"

// minSignedBytes is what a signature and a genesis hash alone take. Refusing less keeps what a
// peer sends from growing more than about eightfold in memory.
const minSignedBytes = 96

var errEmpty = errors.New("empty txgroup: there is no transaction")

// Group is 1 to MaxGroupSize transactions that apply together or not at all. It does not
// change once it is made, so goroutines may share it.
type Group struct {
	Entries []Entry
	// Raw is the members' bytes, one after another.
	Raw []byte
	// Leaves holds merkle.Leaf of each member's Raw.
	Leaves []base.Digest
	// Key names these exact bytes, signatures included.
	Key base.Digest

	terms    []Terms
	needs    needs
	faulty   bool // Some member fails checkParts. Knowing that none does spares decoding them again.
	verified atomic.Bool
	approval atomic.Pointer[Approval]
}

// ID returns the first member's ID. Every member commits to all the others, so two groups have
// all their IDs in common or none, and this one stands for them.
func (g *Group) ID() ID { return g.Entries[0].ID }

// Len returns the number of members.
func (g *Group) Len() int { return len(g.Entries) }

// Index returns the place of the member with an ID, or −1.
func (g *Group) Index(id ID) int {
	return slices.IndexFunc(g.Entries, func(e Entry) bool { return e.ID == id })
}

// Verified reports whether the group's signatures are known to be good.
func (g *Group) Verified() bool { return g.verified.Load() }

// MarkVerified vouches for the signatures, as for bytes that were verified before.
func (g *Group) MarkVerified() { g.verified.Store(true) }

// NewGroup makes a group from its members' fields, with the checks of DecodeGroup.
func NewGroup(txns []Signed) (*Group, error) { return DecodeGroup(EncodeFile(txns)) }

// DecodeGroup reads exactly one complete group. It keeps b, which must not change afterwards.
func DecodeGroup(b []byte) (*Group, error) {
	d := decodings.Get().(*decoding)
	defer decodings.Put(d)
	g, err := d.nextGroup(b)
	if err != nil {
		return nil, err
	}
	if g.Len() == 1 {
		g.Entries[0].ID, g.Leaves[0] = hashBody(g.bodyOf(0)), merkle.Leaf(g.Raw)
		g.Key = KeyOf(g.Leaves)
	}
	if rest := b[len(g.Raw):]; len(rest) > 0 {
		if err := new(Signed).parse(rest); err != nil {
			return nil, fmt.Errorf("after transaction %d: %w", g.Len(), err)
		}
		return nil, fmt.Errorf("inconsistent group values: transaction %d is not in one group with those before it",
			g.Len()+1)
	}
	return g, nil
}

// DecodeGroups reads at most limit groups that follow one another. Each gets a copy of its own
// bytes: whoever keeps one group counts only those, so it must not hold all of b in memory.
func DecodeGroups(b []byte, limit int) ([]*Group, error) {
	d := decodings.Get().(*decoding)
	defer decodings.Put(d)
	var groups, lone []*Group
	for len(b) > 0 {
		if len(groups) >= limit {
			return nil, fmt.Errorf("there are more than %d groups of transactions", limit)
		}
		g, err := d.nextGroup(b)
		if err != nil {
			return nil, fmt.Errorf("group %d: %w", len(groups)+1, err)
		}
		if len(g.Raw) < minSignedBytes*g.Len() {
			return nil, fmt.Errorf("group %d is too short to be signed", len(groups)+1)
		}
		g.Raw = slices.Clip(bytes.Clone(g.Raw))
		groups, b = append(groups, g), b[len(g.Raw):]
		if g.Len() == 1 {
			lone = append(lone, g)
		}
		if len(lone) == MaxGroupSize || len(b) == 0 {
			d.hashLone(lone)
			lone = lone[:0]
		}
	}
	return groups, nil
}

// decoding is room for a group's members, and for one that turns out to begin the next.
type decoding struct {
	members [MaxGroupSize + 1]Signed
	hashing
}

var decodings = sync.Pool{New: func() any { return new(decoding) }}

// nextGroup reads the group at the front of b. It leaves a lone transaction without its ID, leaf and
// key, which are cheaper to compute along with others.
func (d *decoding) nextGroup(b []byte) (*Group, error) {
	if len(b) == 0 {
		return nil, errEmpty
	}
	n, size, err := d.parse(b)
	members := d.members[:n]
	defer clear(d.members[:n+1])
	if err != nil {
		return nil, err
	}
	if want := members[0].Group; !want.IsZero() {
		if got := d.groupID(members); got != want {
			return nil, fmt.Errorf("incomplete group: its ID is %s, but the %d transactions given, "+
				"in their order, make %s", want, n, got)
		}
	}
	g := newGroup(n)
	for i := range members {
		g.add(&members[i])
	}
	g.Raw = b[:size:size]
	if n > 1 {
		for i, id := range d.ids(n, g.bodyOf) {
			g.Entries[i].ID = id
		}
		merkle.SetLeaves(g.Leaves, g.RawOf)
		g.Key = KeyOf(g.Leaves)
	}
	return g, nil
}

// hashLone completes at most MaxGroupSize groups of one.
func (d *decoding) hashLone(lone []*Group) {
	for i, id := range d.ids(len(lone), func(i int) []byte { return lone[i].bodyOf(0) }) {
		lone[i].Entries[0].ID = id
	}
	merkle.SetLeaves(d.sums[:len(lone)], func(i int) []byte { return lone[i].Raw })
	for i, g := range lone {
		g.Leaves[0] = d.sums[i]
		g.Key = KeyOf(g.Leaves)
	}
}

// parse reads the transactions at the front of b that share the first's group ID, if it has one.
func (d *decoding) parse(b []byte) (n, size int, err error) {
	first := &d.members[0]
	if err := first.parse(b); err != nil {
		return 0, 0, err
	}
	for n, size = 1, len(first.Raw); size < len(b) && !first.Group.IsZero(); n++ {
		next := &d.members[n]
		if err := next.parse(b[size:]); err != nil {
			return n, 0, fmt.Errorf("after transaction %d: %w", n, err)
		}
		if next.Group != first.Group {
			break
		}
		if n == MaxGroupSize {
			return n, 0, fmt.Errorf("group size exceeds the maximum of %d", MaxGroupSize)
		}
		size += len(next.Raw)
		if size > MaxGroupBytes {
			return n, 0, fmt.Errorf("the group has more than the limit of %d bytes", MaxGroupBytes)
		}
	}
	return n, size, nil
}

// newGroup makes room for n members in few allocations.
func newGroup(n int) *Group {
	if n == 1 {
		lone := new(struct {
			Group
			terms   [1]Terms
			entries [1]Entry
			leaves  [1]base.Digest
		})
		lone.Group.terms, lone.Entries, lone.Leaves = lone.terms[:0], lone.entries[:0], lone.leaves[:]
		return &lone.Group
	}
	many := new(struct {
		Group
		terms [1]Terms
	})
	many.Group.terms, many.Entries, many.Leaves = many.terms[:0], make([]Entry, 0, n), make([]base.Digest, n)
	return &many.Group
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
