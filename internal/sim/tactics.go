package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
)

// equivocator shows hosts two blocks when it leads, one of them now and then with money that
// nobody has. As a voter it tells each host that it agrees with it.
type equivocator struct{ *plot }

func (t equivocator) open() {
	if len(t.leaders()) == 0 {
		return
	}
	var overdraft base.Amount
	if t.dice.oneIn(4) {
		overdraft = 1
	}
	one, ok := t.propose(t.leaders()[0].user, 0)
	other, _ := t.propose(t.leaders()[0].user, overdraft)
	if !ok {
		return
	}
	one.servedFrom, other.servedFrom = t.now, t.now
	for _, h := range t.hosts {
		t.show(h, 0, pick(t.dice, []offer{one, other}))
	}
}

func (t equivocator) cast(h *host, b block.Ballot) { t.tell(h, 0, t.votes(b)) }

// withholder sends its proposal, its payset and its votes late, and only to some. When its votes
// complete a certificate it keeps it, helps the hosts on towards another, and releases it afterwards.
type withholder struct{ *plot }

func (t withholder) open() {
	if len(t.leaders()) == 0 {
		return
	}
	if o, ok := t.propose(t.leaders()[0].user, 0); ok {
		if !t.dice.oneIn(4) {
			o.servedFrom = t.now + t.dice.upTo(2*t.config.Params.BlockDelay.Duration())
		}
		for _, h := range t.hosts {
			t.show(h, t.dice.upTo(4*t.lambda), o)
		}
	}
}

func (t withholder) cast(h *host, b block.Ballot) {
	if !isEnding(b) {
		if !t.dice.oneIn(8) {
			t.tell(h, t.dice.upTo(4*t.lambda), t.votes(b))
		}
		return
	}
	// It lets the empty block be certified once it has a certificate for the other in hand.
	if b.Bit == 1 && len(t.hoarded) > 0 {
		t.tell(h, 0, t.votes(b))
		return
	}
	t.hoard(h, b, 32*t.lambda>>t.dice.IntN(3))
}

// hoard keeps the certificate that the adversary's votes complete, if there is one. It hands it to
// one host, as its votes or whole: within the given time, or soon if that host is cut off from the last voter.
func (p *plot) hoard(voter *host, b block.Ballot, within Time) {
	c, ok := p.certificate(b)
	if !ok || slices.Contains(p.hoarded, b.Step) {
		return
	}
	p.hoarded = append(p.hoarded, b.Step)
	msg := agreement.Message{Votes: c.Certificate}
	if p.dice.oneIn(2) {
		msg = agreement.Message{Chain: []block.Certified{c}}
	}
	for _, i := range p.dice.Perm(len(p.hosts)) {
		if h := p.hosts[i]; p.reaches(h) && !p.weather.connects(voter, h) {
			p.tell(h, p.dice.upTo(8*p.lambda), msg)
			return
		}
	}
	p.tell(pick(p.dice, p.hosts), p.dice.between(0, within), msg)
}

// isEnding reports whether a threshold of such ballots would certify a block.
func isEnding(b block.Ballot) bool {
	if n, phase := b.Step.Overtime(); n > 0 {
		return phase != base.Nominate
	}
	return b.Step == base.StepFinal ||
		b.Step >= 4 && (b.Step%3 == 1 && b.Bit == 0 && !b.Value.IsZero() || b.Step%3 == 2 && b.Bit == 1)
}

// babbler signs nonsense: any bit and value, in steps far ahead, for blocks that do not exist.
// Some of what it sends is altered after signing, or claims to be an honest user's.
type babbler struct{ *plot }

func (t babbler) cast(_ *host, b block.Ballot) {
	switch t.dice.IntN(4) {
	case 0:
		b.Value = base.Digest{byte(t.dice.IntN(16))}
	case 1:
		b.Step = pick(t.dice, []base.Step{2, 3, 4, 5, 6, 7, 8, 13, 40, base.StepFinal})
	}
	b.Bit = block.Bit(t.dice.IntN(2))
	if b.Check() != nil {
		b.Bit = 0
	}
	msg := t.votes(b)
	if len(msg.Votes) > 0 && t.dice.oneIn(8) {
		forged := *msg.Votes[0]
		switch t.dice.IntN(3) {
		case 0:
			forged.Voter = keys.User(0).Address()
		case 1:
			forged.Value[0]++
		default:
			forged.Round, forged.Prev[0] = forged.Round+base.Round(t.dice.IntN(4)), forged.Prev[0]+1
		}
		msg.Votes = []*block.Vote{&forged}
	}
	t.tell(pick(t.dice, t.hosts), t.dice.upTo(4*t.lambda), msg)
}
