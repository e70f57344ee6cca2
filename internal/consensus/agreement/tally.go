package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/sortition"
)

// tally counts the votes of one step on one branch. A voter who signs several things counts for
// each of them, once (rule 2).
type tally struct {
	votes  []counted
	latest map[base.Address]int // One more than the index of each voter's last vote.

	turnout sortition.Weight    // Of all who voted.
	bits    [2]sortition.Weight // Of all who voted for a bit, with whatever value.
	values  map[base.Digest]*support
	// favourite has the most zeros, which before step 4 means the most votes. It may be ⊥.
	favourite base.Digest
	// carried is the value other than ⊥ that the most voters carry, with either bit.
	carried base.Digest

	disputed []int // Votes of those who contradicted themselves, until they are part of a threshold.
}

// tallies are those of several steps.
type tallies map[base.Step]*tally

// noVotes stands for the tally of a step in which nobody has voted. It is only read.
var noVotes tally

// votesOf returns a step's tally, for reading.
func (ts tallies) votesOf(s base.Step) *tally {
	if t := ts[s]; t != nil {
		return t
	}
	return &noVotes
}

type counted struct {
	*block.Vote
	Seat
	earlier     int // One more than the index of the voter's vote before, or 0.
	contradicts bool
}

type support struct{ zeros, carriers sortition.Weight }

// record is what a voter has said in a step already, as it bears on one more ballot.
type record struct {
	votes                          int
	sameBallot, sameBit, sameValue bool
}

func (t *tally) recordOf(v *block.Vote) (r record) {
	for i := t.latest[v.Voter]; i > 0; i = t.votes[i-1].earlier {
		old := t.votes[i-1]
		r.votes++
		r.sameBit = r.sameBit || old.Bit == v.Bit
		r.sameValue = r.sameValue || old.Value == v.Value
		r.sameBallot = r.sameBallot || old.Bit == v.Bit && old.Value == v.Value
	}
	return r
}

// add counts a vote that is new, given its voter's record.
func (t *tally) add(v *block.Vote, seat Seat, r record) {
	if t.latest == nil {
		t.latest, t.values = map[base.Address]int{}, map[base.Digest]*support{}
	}
	entry := counted{Vote: v, Seat: seat, contradicts: r.votes > 0}
	if entry.contradicts {
		entry.earlier = t.latest[v.Voter]
		if first := &t.votes[entry.earlier-1]; !first.contradicts {
			first.contradicts, t.disputed = true, append(t.disputed, entry.earlier-1)
		}
		t.disputed = append(t.disputed, len(t.votes))
	} else {
		t.turnout += seat.Weight
	}
	t.votes = append(t.votes, entry)
	t.latest[v.Voter] = len(t.votes)

	s := t.values[v.Value]
	if s == nil {
		s = new(support)
		t.values[v.Value] = s
	}
	if !r.sameBit {
		t.bits[v.Bit] += seat.Weight
	}
	if !r.sameValue {
		s.carriers += seat.Weight
	}
	if v.Bit == 0 {
		s.zeros += seat.Weight
	}
	if v.Value != t.favourite && s.zeros > t.of(t.favourite).zeros {
		t.favourite = v.Value
	}
	if v.Value != bottom && v.Value != t.carried && (t.carried == bottom || s.carriers > t.of(t.carried).carriers) {
		t.carried = v.Value
	}
}

func (t *tally) of(value base.Digest) support {
	if s := t.values[value]; s != nil {
		return *s
	}
	return support{}
}

// backing returns the weight behind a ballot's choice: a 1 with any value, or a 0 with its own.
func (t *tally) backing(b *block.Ballot) sortition.Weight {
	if b.Bit == 1 {
		return t.bits[1]
	}
	return t.of(b.Value).zeros
}

// valueWith returns the value, which may be ⊥, that has at least the given weight of zeros.
func (t *tally) valueWith(weight sortition.Weight) (base.Digest, bool) {
	return t.favourite, t.of(t.favourite).zeros >= weight
}

// carriedBy returns the value that at least the given weight carries, or else ⊥.
func (t *tally) carriedBy(weight sortition.Weight) base.Digest {
	if t.of(t.carried).carriers >= weight {
		return t.carried
	}
	return bottom
}

// backers returns the votes behind a ballot's choice, one a voter.
func (t *tally) backers(b *block.Ballot) (votes block.Certificate) {
	var seen map[base.Address]bool
	for _, v := range t.votes {
		if v.Bit != b.Bit || b.Bit == 0 && v.Value != b.Value || v.contradicts && seen[v.Voter] {
			continue
		}
		votes = append(votes, v.Vote)
		if v.contradicts {
			if seen == nil {
				seen = map[base.Address]bool{}
			}
			seen[v.Voter] = true
		}
	}
	return votes
}

// consistent returns a tally without those who contradicted themselves, as Protocol 1 counts.
func (t *tally) consistent() *tally {
	if len(t.latest) == len(t.votes) {
		return t
	}
	clean := new(tally)
	for _, v := range t.votes {
		if !v.contradicts {
			clean.add(v.Vote, v.Seat, record{})
		}
	}
	return clean
}

// coin returns the last bit of the least priority among the voters, or 1 if nobody voted.
func (t *tally) coin(rank func(Seat) sortition.Priority) block.Bit {
	if len(t.votes) == 0 {
		return 1
	}
	least := rank(t.votes[0].Seat)
	for _, v := range t.votes[1:] {
		if p := rank(v.Seat); p.Less(least) {
			least = p
		}
	}
	return block.Bit(least.Coin())
}
