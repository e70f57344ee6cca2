package sim

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// A siege aims at a fork of so many look-backs, within these depths.
	siegeLookbacks                             = 3
	leastSiegeDepth, mostSiegeDepth base.Round = 12, 1000
	// siegePatience is how long, in λ, a siege lasts while its fork does not grow.
	// It outlasts a lone host's longest step.
	siegePatience = 600
	// lastSiegeStep is a step that hosts reach only if the siege has gone wrong.
	lastSiegeStep base.Step = 16
)

// siege is a spell in which DeepFork controls every delay. Whatever could end a round reaches a
// host only if it passes it on, or once the siege is lifted. It makes up no honest message.
// It grows a fork for as long as hosts start new rounds, and then fights a duel in overtime.
type siege struct {
	*adversary
	from   base.Round
	goal   base.Round // The depth at which it gives up.
	depth  base.Round // So far, overtime included,
	grewAt Time       // and since when.

	held  []heldBack
	steps map[base.Slot]*intercepted
	fork  fork
	duel  duel
}

// heldBack is a host's own gossip that waits.
type heldBack struct {
	from *host
	agreement.Message
}

// intercepted is what hosts have cast in one step, on both branches.
type intercepted struct {
	ballots []block.Ballot // Those that could end something, until it has their certificates.
	votes   []seated
	lonely  []*host // They have voted, and heard nobody else.
}

type seated struct {
	*block.Vote
	agreement.Seat
	priority sortition.Priority
	from     *host // Nil for its own.
}

// besiege starts a siege in a round that is about to begin, if all is calm and every vote is cast at home.
func (a *adversary) besiege(c *contest) {
	r, sky := c.parent.round()+1, &a.weather
	if len(a.book.Estates()) == 0 || r <= a.ended() || r < a.nextSiege || r > a.Rounds ||
		!sky.isCalm() || sky.owed > 0 {
		return
	}
	for n := c.parent; n != nil && n.round() >= a.config.Params.StakeRound(r); n = n.parent {
		if len(a.homecoming(n)) > 0 {
			return
		}
	}
	s := &siege{adversary: a, from: r, grewAt: a.now, steps: map[base.Slot]*intercepted{}, fork: fork{root: c.parent}}
	s.goal = min(max(siegeLookbacks*a.lookback(), leastSiegeDepth), mostSiegeDepth)
	a.siege, sky.trap, sky.besieged = s, 0, true
	s.watch()
}

// withholds reports whether it keeps a vote from other hosts. The rest only lead them to the next ending.
func (s *siege) withholds(b block.Ballot) bool {
	return b.Round >= s.from && b.Step >= 4 && (b.Bit == 0 || isEnding(b))
}

// stops reports whether a message cannot pass between hosts. A nil siege stops nothing.
func (s *siege) stops(msg agreement.Message) bool {
	return s != nil && !s.fork.parted &&
		(slices.ContainsFunc(msg.Votes, func(v *block.Vote) bool { return s.withholds(v.Ballot) }) ||
			slices.ContainsFunc(msg.Chain, func(c block.Certified) bool { return c.Round >= s.from }))
}

// hold keeps gossip for later. One copy is enough: that of its author.
func (s *siege) hold(h *host, from agreement.Peer, msg agreement.Message) {
	if from == agreement.Self {
		s.held = append(s.held, heldBack{h, msg})
	}
}

// intercept takes a host's votes. It acts a little later, when it has those of the other hosts too.
func (s *siege) intercept(h *host, b block.Ballot, votes signed) {
	switch {
	case s.fork.parted:
		s.tell(h, 0, s.contestOf(&b).plot.votes(b))
	case s.fork.ripe && b.Round == s.fork.round():
		s.part()
	case s.chain.decided.round() >= s.from || b.Round > s.fork.round() || b.Step.IsOrdinary() && b.Step > lastSiegeStep:
		s.lift() // The hosts have got away.
	case s.withholds(b):
		step := s.steps[b.Slot]
		if step == nil {
			step = new(intercepted)
			s.steps[b.Slot] = step
		}
		if isEnding(b) && !slices.Contains(step.ballots, b) {
			step.ballots = append(step.ballots, b)
		}
		step.votes, step.lonely = append(step.votes, s.seat(votes, h)...), append(step.lonely, h)
		s.after(s.lambda/2, func() { s.act(b.Slot, step) })
	}
}

func (s *siege) seat(votes signed, from *host) (all []seated) {
	for i, v := range votes.votes {
		all = append(all, seated{v, votes.seats[i], s.config.Priority(votes.seats[i]), from})
	}
	return all
}

func (s *siege) act(slot base.Slot, step *intercepted) {
	if s.siege != s || len(step.lonely) == 0 {
		return
	}
	var first []seated
	if slot.Step.IsOvertime() {
		first = s.spar(slot, step.lonely)
	}
	// Honest votes go worst first, so that its own lead wherever they can.
	slices.SortStableFunc(step.votes, func(a, b seated) int { return slices.Compare(b.priority[:], a.priority[:]) })
	company := slices.Concat(first, step.votes)
	step.lonely = slices.DeleteFunc(step.lonely, func(h *host) bool { return s.keepCompany(h, company) })

	step.ballots = slices.DeleteFunc(step.ballots, func(b block.Ballot) bool {
		c, ok := s.contestOf(&b).plot.certificate(b)
		if ok && s.siege == s {
			if b.Step.IsOrdinary() {
				s.grow(c)
			} else {
				s.strike(c)
			}
		}
		return ok
	})
}

// keepCompany shows a host just enough votes that its step times out at the usual pace (rule 3), if there are so many.
func (s *siege) keepCompany(h *host, company []seated) bool {
	var weight sortition.Weight
	for _, v := range company {
		if v.from == h {
			weight += v.Weight
		}
	}
	var msg agreement.Message
	for _, v := range company {
		if v.from != h && weight < s.config.Params.Half() {
			msg.Votes, weight = append(msg.Votes, v.Vote), weight+v.Weight
		}
	}
	if weight < s.config.Params.Half() {
		return false
	}
	slices.SortStableFunc(msg.Votes, func(a, b *block.Vote) int {
		return cmp.Or(a.Prev.Compare(b.Prev), a.Voter.Compare(b.Voter))
	})
	s.tell(h, 0, msg)
	return true
}

// reach notes the fork's depth. Now and then it lets random faults strike, while hosts hold what they could lose.
func (s *siege) reach(depth base.Round) {
	if depth <= s.depth {
		return
	}
	s.depth, s.grewAt = depth, s.now
	if s.RandomFaults && s.weather.isClear() && s.dice.oneIn(int(s.goal)) {
		s.weather.trap = 4
	}
	if depth >= s.goal {
		s.lift()
	}
}

// watch lifts a siege that has stopped getting anywhere.
func (s *siege) watch() {
	if due := s.grewAt + siegePatience*s.lambda; s.now < due {
		s.at(due, s.watch)
	} else {
		s.lift()
	}
}

// lift lets the network heal. What was held arrives in any order,
// and each certificate that it has kept goes to one host.
func (s *siege) lift() {
	if s.siege != s {
		return
	}
	s.siege, s.weather.besieged = nil, false
	s.nextSiege = s.ended() + base.Round(2+s.dice.IntN(32))
	for _, m := range s.held {
		m.from.later(s.dice.upTo(8*s.lambda), func() { m.from.gossip(agreement.Self, m.Message) })
	}
	for i, branch := range s.fork.branches {
		s.tell(pick(s.dice, s.hosts), s.dice.upTo(8*s.lambda),
			agreement.Message{Chain: slices.Concat(branch, s.duel.finals[i])})
	}
	s.held, s.steps = nil, nil
	s.eased()
}
