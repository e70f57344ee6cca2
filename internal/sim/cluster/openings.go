package cluster

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/node"
)

const (
	// droughtRounds is more than a ledger keeps the stakes of, with the usual look-back.
	droughtRounds base.Round = 210
	// headStart is how far one side of a deep fork may confirm before the two meet.
	headStart base.Round = 4
	// meetingTime is for new peers to subscribe to each other. A vote cast before that is late by a resend.
	meetingTime = 100 * time.Millisecond
	// stagePatience is how long a stage of an opening may take. The rules may well forbid it.
	stagePatience = time.Minute
)

// openingFaults are the openings that begin on a running network.
var openingFaults = map[Opening]fault{
	Siege:    (*cluster).siege,
	HandOver: (*cluster).handOver,
	RollBack: (*cluster).rollBack,
	Turnover: (*cluster).turnOver,
}

// drought lets no final vote through until very many blocks wait for one, or the nodes go no further.
// Nobody pays meanwhile, so the stakes must come from the ledger's past and not from those blocks.
func (c *cluster) drought() {
	d := c.post.replace(nil, isFinalVote)
	for r := base.Round(1); r <= droughtRounds && c.await(stagePatience, haveApplied(c.honest, r)); {
		r++
	}
	c.post.replace(d, nil)
}

// deepFork is the schedule that rule 6 is there for.
//
// Block 1 of branch X moves all voting keys from the old hosts to the spare ones, and block 1 of branch Y
// is empty. In each later round the old hosts vote on Y up to step 5, hear that X is as long, and vote on X
// up to step 8. That certifies the empty block on both, and nobody may cast a final vote. Without
// the rule, each side has all the stake of its branch in round k + 1, and finalizes it.
type deepFork struct {
	*cluster
	old, spare []*host
	delay      *delay
	overdue    base.Round // The letters of earlier rounds pass.
}

func (c *cluster) forkDeeply(random *rand.Rand) {
	f := &deepFork{cluster: c, old: c.honest[:len(c.voters)], spare: c.honest[len(c.voters):]}
	const amount = funds / 10 * 6
	forX := func(from account, x txn.Transaction) order {
		x.LastValid = 1 // So that no pool carries it over to Y.
		return c.sign(from, x)
	}
	onX := forX(c.payer, c.draft(c.payer, c.payees[0], amount))
	onY := c.sign(c.payer, c.draft(c.payer, c.payees[1], amount))
	onX.rival, onY.rival = onY.payment, onX.payment
	orders := []order{onX}
	for _, v := range c.voters {
		orders = append(orders, forX(v.account, c.registration(v, v.spare.Public)))
		shown, _ := v.spare.Notice(txn.NoticePresent, 0, c.network, base.Digest{}) // It has nothing that could fail.
		orders = append(orders, order{group: shown})
	}

	f.let(nothing)
	for _, h := range c.members {
		h.boot(random, func(n *node.Node) error {
			err := n.TrustCopiedKeys()
			for _, o := range orders {
				err = errors.Join(err, n.Submit(o.group))
			}
			return err
		})
	}
	sleep(c.ctx, meetingTime)
	f.let(f.splits)
	reached := base.Round(1)
	for ok := c.await(stagePatience, haveApplied(c.honest, 1)); ok && reached < c.Lookback && f.extendBoth(reached+1); {
		reached++
	}
	if l := f.old[0].running.Load(); l != nil {
		_ = l.client.Send(l.ctx, onY.group.Raw) // It is refused if the host is on X.
	}
	f.run(func(l letter) bool { return f.isSpare(l.from) == f.isSpare(l.to) }, func() bool {
		return c.history.round() > reached+headStart
	})
	c.post.replace(f.delay, nil)
}

func nothing(letter) bool { return false }

func (f *deepFork) isSpare(h *host) bool { return slices.Contains(f.spare, h) }

// splits certifies a proposed block for the spare hosts in step 4, and the empty block for the old ones in step 8.
func (f *deepFork) splits(l letter) bool {
	switch {
	case l.Round != 1 || f.isSpare(l.from):
		return false
	case f.isSpare(l.to):
		return l.Step <= 4
	}
	return l.Step != 4 && l.Step != 5
}

// extendBoth certifies the empty block of round r on both branches. Before and after, the old
// hosts are on Y and lack the last certificate of X, and the spare hosts are on X.
func (f *deepFork) extendBoth(r base.Round) bool {
	f.overdue = r - 1
	votes := func(step base.Step, toSpare bool) func(letter) bool {
		return func(l letter) bool {
			return l.Votes != nil && l.Slot == base.Slot{Round: r, Step: step} && f.isSpare(l.to) == toSpare
		}
	}
	lastOfX := func(l letter) bool { return l.Chain != nil && l.Round == r-1 && f.isSpare(l.from) }
	areOnX := every(f.old, func(l *life) bool {
		return l.head.Load().Hash == f.spare[0].running.Load().head.Load().Hash
	})
	inStep := func(step base.Step) func() bool {
		return every(f.old, func(l *life) bool { s := l.node.Status(); return s.Round == r && s.Step >= step })
	}
	return f.run(nothing, inStep(6)) && // The old hosts time out on Y, and vote 1 in step 5.
		f.run(lastOfX, areOnX) && // X is now as long, and wins by its proposed block.
		f.run(nothing, inStep(9)) && // They time out on X, and vote 1 in step 8.
		f.run(votes(8, true), haveApplied(f.spare, r)) && // That certifies X for the spare hosts,
		f.run(votes(5, false), haveApplied(f.old, r)) // and the votes of step 5 certify Y for the old.
}

// let holds back all letters but those that pass.
func (f *deepFork) let(passes func(letter) bool) {
	overdue := f.overdue
	f.delay = f.post.replace(f.delay, func(l letter) bool { return l.Round >= overdue && !passes(l) })
}

func (f *deepFork) run(passes func(letter) bool, done func() bool) bool {
	f.let(passes)
	return f.await(stagePatience, done)
}

func every(hosts []*host, holds func(*life) bool) func() bool {
	return func() bool {
		return !slices.ContainsFunc(hosts, func(h *host) bool { l := h.running.Load(); return l == nil || !holds(l) })
	}
}

func haveApplied(hosts []*host, r base.Round) func() bool {
	return every(hosts, func(l *life) bool { return l.headRound() >= r })
}
