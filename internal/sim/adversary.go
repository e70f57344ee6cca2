package sim

import (
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
	"github.com/allot-ledger/allot/sortition"
)

// Adversary names what the malicious users do.
type Adversary string

// The adversaries. Each tactic's type says what it does.
const (
	None       Adversary = "none" // They follow the protocol.
	Silent     Adversary = "silent"
	Equivocate Adversary = "equivocate"
	Withhold   Adversary = "withhold"
	Coin       Adversary = "coin"
	Grind      Adversary = "grind"
	StepAside  Adversary = "step-aside"  // Grinds, with one more choice than the paper counts.
	SplitStake Adversary = "split-stake" // They follow the protocol, with the stake in very many keys.
	Adaptive   Adversary = "adaptive"    // Corrupts users as they speak, and equivocates with them.
	Babble     Adversary = "babble"
	Mixed      Adversary = "mixed"     // Another tactic in each round.
	DeepFork   Adversary = "deep-fork" // Keeps forks alive by delay; see siege.
	Censor     Adversary = "censor"    // Has honest stake suspended; see exile.
)

// Adversaries lists them all.
func Adversaries() []Adversary {
	return []Adversary{
		None, Silent, Equivocate, Withhold, Coin, Grind, StepAside,
		SplitStake, Adaptive, Babble, Mixed, DeepFork, Censor,
	}
}

// AdversaryNames lists them for people.
func AdversaryNames() string {
	var names []string
	for _, a := range Adversaries() {
		names = append(names, string(a))
	}
	return strings.Join(names, ", ")
}

func (a Adversary) behaves() bool { return a == None || a == SplitStake || a == Censor }

// tactic is the adversary's conduct in one round on one branch. It acts for all malicious users at
// once, sees each honest message as it is made, and reaches any host at once.
type tactic interface {
	// open is called when the first host reaches the round.
	open()
	proposed(*block.Proposal)
	cast(*host, block.Ballot)
	// beforeTimeout is its last chance to tell a host something before one of its timers fires.
	beforeTimeout(*host, base.Step)
}

// adversary holds the malicious users' keys.
type adversary struct {
	*world
	first  keys.User // It owns all users from this one on,
	taken  map[keys.User]bool
	budget sortition.Stake // and may corrupt so much more stake.
	users  []keys.User
	copies []keys.Copy // One for each of users.

	siege     *siege     // The one in force, if any.
	nextSiege base.Round // The first in which another may begin.
}

func (a *adversary) enter(w *world) error {
	c := w.census
	*a = adversary{world: w, first: keys.User(c.steady + c.lazy)}
	if w.Adversary == Adaptive {
		a.taken = map[keys.User]bool{}
		total, bad := w.firstTable().Total(), sortition.Stake(million-ppm(w.Honest))
		a.budget = total/million*bad + total%million*bad/million
	}
	if w.Adversary.behaves() {
		return nil
	}
	users := keys.Span{First: a.first, End: keys.User(c.users())}
	disk, err := w.crypto.NewDisk(users, func() error { return nil })
	for u := users.First; err == nil && u < users.End; u++ {
		a.users, a.copies = append(a.users, u), append(a.copies, disk.Copy(u))
	}
	return err
}

func (a *adversary) peer() agreement.Peer  { return agreement.Peer(len(a.hosts) + 1) }
func (a *adversary) took(u keys.User) bool { return len(a.taken) > 0 && a.taken[u] }
func (a *adversary) owns(u keys.User) bool { return u >= a.first || a.took(u) }

func (a *adversary) open(c *contest) {
	p, name := &c.plot, a.Adversary
	*p = plot{adversary: a, contest: c}
	if name == Mixed {
		name = pick(a.dice, []Adversary{Silent, Equivocate, Withhold, Coin, Grind, Babble})
	}
	switch name {
	case Equivocate, Adaptive:
		p.tactic = equivocator{plot: p}
	case Withhold:
		p.tactic = withholder{plot: p}
	case Coin:
		p.tactic = &splitter{plot: p}
	case Grind, StepAside:
		p.tactic = grinder{p, name == StepAside}
	case Babble:
		p.tactic = babbler{plot: p}
	case DeepFork:
		p.tactic = p // A siege spans rounds and branches, so it takes the votes itself.
		a.besiege(c)
	default:
		return
	}
	p.honest, p.own = map[base.Step][]*cause{}, map[block.Ballot]signed{}
	p.tactic.open()
}

func (a *adversary) watchCast(h *host, b block.Ballot, s signed) {
	if p := &a.contestOf(&b).plot; p.tactic != nil {
		p.count(b, s)
		p.tactic.cast(h, b)
	}
	if a.siege != nil {
		a.siege.intercept(h, b, s)
	}
}

// hear takes a host's own message as it leaves.
func (a *adversary) hear(h *host, msg agreement.Message) {
	for _, p := range msg.Proposals {
		if t := a.chain.nodes[p.Prev].next.plot.tactic; t != nil {
			t.proposed(p)
		}
	}
	if a.budget > 0 {
		a.corruptSpeakers(h, msg)
	}
}

func (a *adversary) beforeTimeout(h *host) {
	status := h.replica.Status()
	if c := a.chain.nodes[status.Head.Hash].next; c != nil && c.plot.tactic != nil &&
		status.Step > 0 && !status.Step.IsOvertime() {
		c.plot.tactic.beforeTimeout(h, status.Step)
	}
}

// holdsBack returns until when the adversary keeps hosts from passing on what it told one of them.
// It stays within the paper's bound of λ for a message that an honest user propagates.
func (a *adversary) holdsBack(from agreement.Peer) Time {
	if from != a.peer() || a.Adversary == Equivocate || a.Adversary == Mixed && a.dice.oneIn(4) {
		return 0
	}
	return a.now + a.lambda*3/4
}

func (a *adversary) reaches(h *host) bool { return h.isUp() && !a.weather.hidesFromAdversary(h) }

// tellNow is for callers outside any replica's Handle.
func (a *adversary) tellNow(h *host, msg agreement.Message) {
	if a.reaches(h) && !msg.IsEmpty() {
		h.receive(a.peer(), msg)
	}
}

func (a *adversary) tell(h *host, delay Time, msg agreement.Message) {
	a.after(delay, func() { a.tellNow(h, msg) })
}

// serve hands a host a payset, unless the adversary withholds it.
func (a *adversary) serve(h *host, n *node) {
	if a.reaches(h) && n.servedFrom != agreement.Never {
		h.later(n.servedFrom-a.now, func() { h.take(n) })
	}
}
