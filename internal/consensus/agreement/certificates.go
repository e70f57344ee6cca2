package agreement

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// ends reports whether a threshold of such ballots is a certificate. It is for the block that they
// name if their bit is 0, and for the empty block if it is 1.
func ends(p genesis.Params, b *block.Ballot) bool {
	switch _, phase := b.Step.Overtime(); {
	case b.Step == base.StepFinal:
		return true
	case b.Step.IsOvertime():
		return phase != base.Nominate
	case b.Step < 4:
		return false
	case p.Protocol == genesis.Protocol1 && b.Step == p.BinarySteps+3:
		return b.Bit == 1
	case b.Bit == 0:
		return coinOf(b.Step+1) == fixedTo0 && b.Value != bottom // Ending Condition 0.
	}
	return coinOf(b.Step+1) == fixedTo1 // Ending Condition 1.
}

// Verify checks that a header follows parent and that its certificate proves it, given the
// lottery of its round. It returns the proposer's seat.
func Verify(p genesis.Params, lottery Lottery, parent *block.Tip, c *block.Certified) (Seat, error) {
	seat, err := verifyHeader(lottery, parent, &c.Header)
	// Other votes for the empty block do not name it, so they say nothing of its version.
	if err == nil && isSwitch(&parent.Header, &c.Header) && !c.Certificate.Step().IsOvertime() {
		err = errors.New("only a certificate of overtime can leave rules without gates")
	}
	if err == nil {
		err = verifyCertificate(p, lottery, c)
	}
	if err != nil {
		return Seat{}, fmt.Errorf("round %d: %w", c.Round, err)
	}
	return seat, nil
}

func verifyHeader(lottery Lottery, parent *block.Tip, h *block.Header) (Seat, error) {
	if err := parent.CheckChild(h); err != nil || h.IsEmpty() {
		return Seat{}, err
	}
	seat := lottery.CheckHeader(parent.Seed, h)
	if seat.Weight == 0 {
		return Seat{}, errors.New("the proposer's credential or seed is invalid")
	}
	return seat, nil
}

func verifyCertificate(p genesis.Params, lottery Lottery, c *block.Certified) error {
	slot, hash := base.Slot{Round: c.Round, Step: c.Certificate.Step()}, c.Hash()
	voters := make(map[base.Address]bool, len(c.Certificate))
	for _, v := range c.Certificate {
		forThisBlock := c.IsEmpty() && v.Bit == 1 || !c.IsEmpty() && v.Bit == 0 && v.Value == hash
		forThisBlock = forThisBlock && v.Prev == c.Prev
		if slot.Step.IsOvertime() {
			forThisBlock = v.Value == hash
		}
		if v.Slot != slot || v.Check() != nil || !ends(p, &v.Ballot) || !forThisBlock {
			return fmt.Errorf("the certificate holds a vote of %s that does not certify the block", v.Voter)
		}
		if voters[v.Voter] {
			return fmt.Errorf("the certificate holds two votes of %s", v.Voter)
		}
		voters[v.Voter] = true
	}
	var weight sortition.Weight
	for i, seat := range lottery.CheckVotes(c.Certificate) {
		if seat.Weight == 0 {
			return fmt.Errorf("the certificate holds an invalid vote of %s", c.Certificate[i].Voter)
		}
		weight += seat.Weight
	}
	if weight < p.Threshold {
		return fmt.Errorf("the certificate weighs %d, and %d is needed", weight, p.Threshold)
	}
	return nil
}

// receiveChain takes certified headers: from a peer who is ahead, or from this host's own journal.
func (m *Machine) receiveChain(from Peer, chain []block.Certified) {
	var waiting []block.Certified // Of the journal. One branch must not hold up another's locks.
	for i := 0; i < len(chain); i++ {
		c := &chain[i]
		if c.Round <= m.root.Round || m.knows(c) {
			continue
		}
		parent := m.links[c.Prev]
		if from == Self && (parent == nil || m.contestOn(parent) == nil) {
			waiting = append(waiting, *c)
			m.held.holdChain(Self, waiting)
			continue
		}
		if parent == nil {
			m.missBranch(from, c.Round, false)
			continue
		}
		contest := m.contestOn(parent)
		if contest == nil {
			m.held.holdChain(from, chain[i:])
			return
		}
		// The journal's headers were proven when they came, and rivals may stand between them and their cover.
		if len(c.Certificate) == 0 && from != Self {
			taken := m.receiveCovered(from, parent, chain[i:])
			i += taken - 1
			if taken == 0 {
				return
			}
			continue
		}
		seat, err := VerifyStored(m.Params, contest.lottery, parent.Tip, c)
		if err != nil {
			m.do(Reject{from, err})
			return
		}
		m.relayUnheard(from, contest, c.Certificate)
		m.certify(contest, *c, m.Priority(seat))
	}
}

// relayUnheard gossips the votes that came only inside a certificate, if this host was waiting for
// them. Otherwise whoever hoarded them could end the round for one host and leave the others behind.
func (m *Machine) relayUnheard(from Peer, c *contest, votes block.Certificate) {
	t := c.votesOf(votes.Step())
	if waiting := len(t.votes) > 0 || c.parent == m.round.parent && m.round.started; from == Self || !waiting {
		return
	}
	unheard := slices.DeleteFunc(slices.Clone(votes), func(v *block.Vote) bool {
		r := t.recordOf(v)
		return r.sameBallot && r.votes <= relayedPerVoter
	})
	for run := range slices.Chunk(unheard, votesPerCheck) {
		m.do(Relay{from, Message{Votes: run}})
	}
}

// knows reports whether c would tell the machine nothing new.
func (m *Machine) knows(c *block.Certified) bool {
	l := m.links[c.Hash()]
	switch {
	case l == nil:
		return false
	case m.isFinal(l):
		return true
	case l.settled:
		return !m.finalizes(l, c.Certificate)
	}
	return !c.Certificate.IsFinal(m.Params) && rankOf(c.Certificate) <= l.rank()
}

// conclude acts on a threshold of votes that ends a contest.
func (m *Machine) conclude(c *contest, votes block.Certificate) {
	hash := votes[0].Value
	if votes[0].Bit == 1 {
		m.certify(c, block.Certified{Header: c.parent.Empty(), Certificate: votes}, sortition.Priority{})
	} else if l := m.links[hash]; l != nil && l.parent == c.parent {
		m.certify(c, block.Certified{Header: l.Header, Certificate: votes}, l.priority)
	} else if p := c.candidates[hash]; p != nil {
		m.certify(c, block.Certified{Header: p.Header, Certificate: votes}, p.priority)
	} else {
		// Ending Condition 0 also wants the leader's credential, which comes with the header.
		m.recovery.headless = append(m.recovery.headless, headless{c, votes})
	}
}

// completeHeadless concludes the contests that waited for a verified header.
func (m *Machine) completeHeadless(h *block.Header, hash base.Digest, priority sortition.Priority) {
	for _, w := range slices.Clone(m.recovery.headless) {
		if w.hash() == hash && w.contest.parent.Hash == h.Prev {
			m.certify(w.contest, block.Certified{Header: *h, Certificate: w.votes}, priority)
		}
	}
}

// certify adds a proven block to the tree, or gives it a stronger certificate, and makes it final if that says so.
func (m *Machine) certify(c *contest, proven block.Certified, priority sortition.Priority) {
	if m.knows(&proven) {
		return
	}
	hash := proven.Hash()
	l := m.links[hash]
	if l == nil {
		l = &link{Tip: c.parent.Extend(proven.Header), parent: c.parent, priority: priority}
		if p := c.candidates[hash]; p != nil {
			l.applied = p.verdict == valid
		}
		m.add(l)
	}
	l.certificate, l.settled = proven.Certificate, m.settles(proven.Certificate)
	m.consider(l)
	m.held.stale = true
	m.do(Save{proven})
	if l.settled && !l.certificate.Step().IsOvertime() {
		m.prompt = max(m.prompt, l.Round)
	}
	if m.finalizes(l, l.certificate) {
		if !l.follows(m.final) {
			m.do(Halt{Ours: m.final.certified(), Theirs: proven})
			m.halted = true
			return
		}
		m.finalize(l)
		m.finalizeSettledGate()
	}
	if m.head != m.round.parent {
		m.enter()
	}
}

// settles reports whether a certificate is of final votes, or ends overtime.
func (m *Machine) settles(c block.Certificate) bool {
	return c.IsFinal(m.Params) || m.Flaws.CertificatesAreFinal && len(c) > 0
}
