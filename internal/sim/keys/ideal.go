package keys

import (
	"encoding/binary"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/sortition"
)

// padding gives an ideal vote the size of a real one in steps 1 to μ, for the traffic that it causes.
var padding = make([]byte, 640)

// Ideal is the model in which credentials are random and nothing can be forged.
type Ideal struct {
	Config *agreement.Config // For the sizes of committees and the ranking of leaders.
	Secret uint64            // Stands for all users' secret keys.
}

// mix is the output function of SplitMix64, applied to a state and one more word.
func mix(state, word uint64) uint64 {
	z := state + (word+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func mixBytes(state uint64, b [32]byte) uint64 {
	for i := 0; i < len(b); i += 8 {
		state = mix(state, binary.BigEndian.Uint64(b[i:]))
	}
	return state
}

func expand(state uint64) (out [32]byte) {
	for i := range uint64(4) {
		binary.BigEndian.PutUint64(out[8*i:], mix(state, i))
	}
	return out
}

// Lottery implements Model.
func (m Ideal) Lottery(r base.Round, seed block.Seed, table Table) Lottery {
	return &idealLottery{m, table, table.Total(), mix(mixBytes(m.Secret, seed), uint64(r))}
}

type idealLottery struct {
	Ideal
	table Table
	total sortition.Stake
	state uint64 // Of the secret, the seed and the round.
}

func (l *idealLottery) Total() sortition.Stake { return l.total }

func (l *idealLottery) Draw(u User, step base.Step) agreement.Seat {
	stake, out := l.table.Stake(u), expand(mix(l.secretOf(u), uint64(step)<<32|uint64(u)))
	if weight := sortition.Select(out, stake, l.total, l.Config.Params.Expected(step)); weight > 0 {
		return agreement.Seat{Weight: weight, Stake: stake, Output: out}
	}
	return agreement.Seat{}
}

// secretOf makes credentials and signatures depend on which of a user's keys is registered.
func (l *idealLottery) secretOf(u User) uint64 {
	if l.table.Rotated(u) {
		return ^l.state
	}
	return l.state
}

// seal stands for a vote's credential and signature together.
func (l *idealLottery) seal(u User, b *block.Ballot) uint64 {
	state := mix(mix(mix(l.secretOf(u), uint64(b.Round)), uint64(b.Step)<<32|uint64(u)), uint64(b.Bit))
	return mixBytes(mixBytes(state, b.Prev), b.Value)
}

func (l *idealLottery) seed(u User, parent block.Seed, r base.Round) block.Seed {
	return block.ProposedSeed(expand(mix(mixBytes(l.Secret, parent), uint64(u))), r)
}

func (l *idealLottery) CheckVotes(votes []*block.Vote) []agreement.Seat {
	seats := make([]agreement.Seat, len(votes))
	for i, v := range votes {
		if u := UserOf(v.Voter); binary.BigEndian.Uint64(v.Credential[:]) == l.seal(u, &v.Ballot) {
			seats[i] = l.Draw(u, v.Step)
		}
	}
	return seats
}

func (l *idealLottery) CheckHeader(parent block.Seed, h *block.Header) agreement.Seat {
	if u := UserOf(h.Proposer); h.Seed == l.seed(u, parent, h.Round) {
		return l.Draw(u, base.StepPropose)
	}
	return agreement.Seat{}
}

func (l *idealLottery) CheckProposal(parent block.Seed, p *block.Proposal) agreement.Seat {
	if len(p.Signature) < 8 || binary.BigEndian.Uint64(p.Signature) != l.seal(UserOf(p.Proposer), &p.Vote().Ballot) {
		return agreement.Seat{}
	}
	return l.CheckHeader(parent, &p.Header)
}

// drawWith is Draw for the holder of a key, which wins nothing unless it is the registered one.
func (l *idealLottery) drawWith(k keyID, step base.Step) agreement.Seat {
	if k != registered(l.table, k.user) {
		return agreement.Seat{}
	}
	return l.Draw(k.user, step)
}

func (l *idealLottery) vote(k keyID, b *block.Ballot) (*block.Vote, agreement.Seat) {
	u, seat := k.user, l.drawWith(k, b.Step)
	if seat.Weight == 0 {
		return nil, seat
	}
	v := &block.Vote{Ballot: *b, Voter: u.Address(), Signature: padding}
	binary.BigEndian.PutUint64(v.Credential[:], l.seal(u, b))
	return v, seat
}

func (l *idealLottery) propose(u User, parent *block.Tip, fill func(*block.Header)) *block.Proposal {
	p := &block.Proposal{Header: parent.Empty()}
	p.Proposer, p.Seed = u.Address(), l.seed(u, parent.Seed, p.Round)
	fill(&p.Header)
	p.Signature = binary.BigEndian.AppendUint64(nil, l.seal(u, &p.Vote().Ballot))
	return p
}

// NewDisk implements Model.
func (m Ideal) NewDisk(users Span, power func() error, spares ...Span) (Disk, error) {
	return &idealDisk{users, spares, power, base.Slot{Round: 1, Step: base.StepPropose}}, nil
}

// idealDisk is also the keyring: all that it stores is the first slot that is not erased.
type idealDisk struct {
	users  Span
	spares []Span
	power  func() error
	next   base.Slot
}

func (d *idealDisk) Open() (replica.Keyring, error) { return d, nil }
func (d *idealDisk) Copy(u User) Copy               { return idealCopy{keyID{u, !d.users.Has(u)}, d.next} }
func (d *idealDisk) Next() base.Slot                { return d.next }

func (d *idealDisk) Erase(through base.Slot) error {
	err := d.power()
	if err == nil && !through.Before(d.next) {
		d.next = through.Next()
	}
	return err
}

func (d *idealDisk) Sign(l agreement.Lottery, b block.Ballot) (votes []*block.Vote, seats []agreement.Seat, _ error) {
	if b.Before(d.next) {
		return nil, nil, nil
	}
	for k := range keysOf(d.users, d.spares) {
		if v, seat := l.(*idealLottery).vote(k, &b); v != nil {
			votes, seats = append(votes, v), append(seats, seat)
		}
	}
	return votes, seats, nil
}

func (d *idealDisk) Propose(
	l agreement.Lottery, parent *block.Tip, fill func(*block.Header),
) (*block.Proposal, agreement.Seat, error) {
	lottery := l.(*idealLottery)
	var best agreement.Seat
	var leader User
	var least sortition.Priority
	for k := range keysOf(d.users, d.spares) {
		if seat := lottery.drawWith(k, base.StepPropose); seat.Weight > 0 {
			if priority := lottery.Config.Priority(seat); best.Weight == 0 || priority.Less(least) {
				best, leader, least = seat, k.user, priority
			}
		}
	}
	if best.Weight == 0 {
		return nil, best, nil
	}
	p, seat := d.Copy(leader).Propose(lottery, parent, fill)
	return p, seat, nil
}

type idealCopy struct {
	keyID
	next base.Slot
}

func (c idealCopy) Next() base.Slot { return c.next }

func (c idealCopy) Vote(l Lottery, b block.Ballot) (*block.Vote, agreement.Seat) {
	if b.Before(c.next) {
		return nil, agreement.Seat{}
	}
	return l.(*idealLottery).vote(c.keyID, &b)
}

func (c idealCopy) Propose(l Lottery, parent *block.Tip, fill func(*block.Header)) (*block.Proposal, agreement.Seat) {
	seat := l.(*idealLottery).drawWith(c.keyID, base.StepPropose)
	if seat.Weight == 0 || (base.Slot{Round: parent.Round + 1, Step: base.StepPropose}).Before(c.next) {
		return nil, agreement.Seat{}
	}
	return l.(*idealLottery).propose(c.user, parent, fill), seat
}
